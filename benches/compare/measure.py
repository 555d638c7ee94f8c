"""Runs a command in a process of its own, and measures it."""

import contextlib
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple

CELL_LEGEND = "Median seconds of {}, and in brackets the highest peak RSS in MiB:\n"


class Run(NamedTuple):
    seconds: float
    # The system starts a process's peak at its parent's, so this is never below the script's own.
    peak_mib: float
    stdout: str
    # Why the run failed, or None.
    failure: str


def measure(command, timeout, stdin=subprocess.DEVNULL):
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        start = time.perf_counter()
        child = subprocess.Popen(
            command, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True
        )
        timer = threading.Timer(timeout, kill_group, [child])
        timer.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
        except KeyboardInterrupt:
            kill_group(child)
            raise
        finally:
            timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)

        if child.returncode == 0:
            failure = None
        elif seconds >= timeout:
            failure = f"no answer after {timeout:g} s"
        elif child.returncode < 0:
            failure = f"ended by {signal.Signals(-child.returncode).name}"
        else:
            failure = last_line(stderr) or f"exit status {child.returncode}"
        peak_mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, peak_mib, last_line(stdout), failure)


def kill_group(child):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)


def last_line(file):
    file.seek(max(0, file.seek(0, os.SEEK_END) - 4096))
    return file.read().decode(errors="replace").strip().rpartition("\n")[2]


def failure(runs):
    return next((run.failure for run in runs if run.failure), None)


def median(runs):
    """The median time, if there are runs and none failed."""
    if runs and not failure(runs):
        return statistics.median(run.seconds for run in runs)
    return None


def cell(runs):
    if not median(runs):
        return "failed" if runs else ""
    return f"{median(runs):.2f} ({max(run.peak_mib for run in runs):.0f})"
