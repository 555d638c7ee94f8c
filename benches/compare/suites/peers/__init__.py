"""The peers, with no memory limit. Each module's `prepare` returns the function to be timed."""

from pathlib import Path
from typing import NamedTuple

from ..query import Query
from ..tables import Table


class Task(NamedTuple):
    query: Query
    threads: int
    # A folder for the peer's own files.
    scratch: Path
    output: Path
    inputs: list[tuple[Table, Path]]


def literal(value: object) -> str:
    """A string constant of SQL."""
    return "'" + str(value).replace("'", "''") + "'"
