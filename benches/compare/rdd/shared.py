"""What this benchmark takes from the scripts one folder up, with the types that those lack."""

import argparse
import contextlib
import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

# Imported by name, so that mypy does not check them.
_jobs = importlib.import_module("jobs")
_measure = importlib.import_module("measure")

absolute: Callable[[str], Path] = _jobs.absolute
mebibytes: Callable[[str], int] = _jobs.mebibytes
named: Callable[[Sequence[object]], Callable[[str], list[object]]] = _jobs.named
positive: Callable[[str], int] = _jobs.positive

empty: Callable[[Path], None] = _jobs.empty
last_line: Callable[[IO[bytes]], str] = _measure.last_line
print_table: Callable[[list[str], list[list[str]]], None] = _jobs.print_table
say: Callable[[str], None] = _jobs.say
workspace: Callable[[argparse.Namespace], contextlib.AbstractContextManager[tuple[Path, Path]]] = (
    _jobs.workspace
)
