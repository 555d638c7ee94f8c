"""Runs a script that imports `pyspark` the way a user would, with `python -m overspill`."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

STDERR_LINES = 30

ONE_MACHINE = "local[4]"


class Outcome(NamedTuple):
    """What became of one doctest example or one program."""

    name: str
    # None if it passed.
    failure: str | None


class ScriptFailed(Exception):
    """A script ended with an error, or did not end in time."""


@dataclass
class Launcher:
    # The working directory of the scripts.
    folder: Path
    timeout: float
    # The master of the scripts that choose none.
    master: str = ONE_MACHINE

    def run(self, script: Path, *arguments: object) -> str:
        """Returns what the script printed."""
        command = [sys.executable, "-m", "overspill", str(script), *map(str, arguments)]
        # Some examples print a set of strings, whose order depends on the seed.
        variables = os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONHASHSEED": "0"}
        variables["PYSPARK_SUBMIT_ARGS"] = (
            f"--master {self.master} --conf spark.default.parallelism=4"
        )
        # Files, because a worker that outlived the script would keep a pipe open.
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            try:
                subprocess.run(
                    command,
                    cwd=self.folder,
                    env=variables,
                    stdin=subprocess.DEVNULL,
                    stdout=stdout,
                    stderr=stderr,
                    timeout=self.timeout,
                    check=True,
                )
            except subprocess.SubprocessError as error:
                stderr.seek(0)
                lines = stderr.read().decode(errors="replace").splitlines()
                raise ScriptFailed("\n".join([str(error), *lines[-STDERR_LINES:]])) from None
            stdout.seek(0)
            return stdout.read().decode(errors="replace")
