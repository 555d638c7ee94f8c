"""Follows a process and its descendants through Linux's /proc."""

import contextlib
import os
import signal
import time
from pathlib import Path

PAGE_BYTES = os.sysconf("SC_PAGESIZE")


class ProcessTree:
    """Goes by parent ids, because workers have sessions and process groups of their own.

    A process stays a member when its parent ends.
    """

    def __init__(self, root: int) -> None:
        self._members = {root}
        self._seen = {root}

    def sample(self) -> int:
        """Looks for new members, and returns the sum of the others' resident bytes.

        A new member counts from the next sample. Until it calls `exec` it shows its parent's
        memory as its own.
        """
        alive = {int(name) for name in os.listdir("/proc") if name.isdigit()}
        self._members &= alive
        resident = sum(map(resident_bytes, self._members))
        parents = {pid: parent_of(pid) for pid in alive - self._seen}
        self._seen = alive
        while new := {
            pid for pid in parents.keys() - self._members if parents[pid] in self._members
        }:
            self._members |= new
        return resident

    def wait(self, seconds: float) -> None:
        """Waits until no member holds memory, or for `seconds`."""
        deadline = time.monotonic() + seconds
        while self.sample() and time.monotonic() < deadline:
            time.sleep(0.02)

    def kill(self) -> None:
        self.sample()
        for pid in self._members:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def parent_of(pid: int) -> int | None:
    # The name before these fields is in brackets, and can hold spaces and brackets.
    fields = read(pid, "stat").rpartition(b")")[2].split()
    return int(fields[1]) if fields else None


def resident_bytes(pid: int) -> int:
    fields = read(pid, "statm").split()
    return int(fields[1]) * PAGE_BYTES if fields else 0


def read(pid: int, name: str) -> bytes:
    """A file of the process, or nothing if the process has ended."""
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes()
    except OSError:
        return b""
