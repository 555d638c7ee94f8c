"""One line on standard error that shows how far a long job is."""

import contextlib
import sys
import time

from overspill._run.jobs import Stage

#: In seconds: how long a job runs before it shows anything, and the time between two lines.
_DELAY = 1.0
_INTERVAL = 0.2

_BAR = 30


class Progress:
    """The line of one job. If `is_shown` is `None`, a terminal or a notebook gets it."""

    def __init__(self, is_shown: bool | None) -> None:
        self._is_shown = _is_watched() if is_shown is None else is_shown
        self._began = time.monotonic()
        self._due = self._began + _DELAY
        self._width = 0

    def show(self, stage: Stage) -> None:
        """Draws the line again, if it is due."""
        now = time.monotonic()
        if self._is_shown and now >= self._due:
            self._due = now + _INTERVAL
            bar = ("=" * (_BAR * stage.done // stage.tasks)).ljust(_BAR)
            counts = f"{stage.done}/{stage.tasks} tasks, {now - self._began:.0f} s"
            self._write(f"Stage {stage.id}, {stage.name} [{bar}] {counts}")

    def clear(self) -> None:
        """Removes the line."""
        if self._width:
            self._write("")

    def _write(self, line: str) -> None:
        # A closed stream must not fail the job.
        with contextlib.suppress(OSError, ValueError):
            print(f"\r{line:{self._width}}", end="\r", file=sys.stderr, flush=True)
        self._width = len(line)


def _is_watched() -> bool:
    with contextlib.suppress(AttributeError, ValueError):
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    return False
