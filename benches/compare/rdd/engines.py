"""Runs `jobs.py` under an engine, and measures the run."""

import json
import os
import select
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from .process_tree import ProcessTree
from .shared import last_line

SCRIPT = Path(__file__).with_name("jobs.py")
SAMPLE_SECONDS = 0.02
# Spark's JVM ends a little after its driver, and must not share the machine with the next run.
LINGER_SECONDS = 10

LOOPBACK = "127.0.0.1"
SPARK_SETTINGS = [
    f"spark.driver.host={LOOPBACK}",
    f"spark.driver.bindAddress={LOOPBACK}",
    "spark.ui.enabled=false",
]


class Run(NamedTuple):
    answer: str
    process_seconds: float
    job_seconds: float
    # From starting the interpreter until the job has its result.
    result_seconds: float
    peak_mib: float


class RunFailed(Exception):
    """The script gave no answer. The message says why."""


class Engine(NamedTuple):
    title: str
    # The words before the script's path.
    launcher: list[str]
    variables: dict[str, str]

    def run(self, arguments: list[str], work: Path, timeout: float) -> Run:
        """Runs the script once, with its temporary files in `work`."""
        folders = {"TMPDIR": str(work), "SPARK_LOCAL_DIRS": str(work)}
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            started, start = time.time(), time.perf_counter()
            child = subprocess.Popen(
                [*self.launcher, str(SCRIPT), *arguments],
                env=os.environ | folders | self.variables,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
            tree = ProcessTree(child.pid)
            try:
                peak = watch(child.pid, tree, timeout)
                seconds = time.perf_counter() - start
                tree.wait(LINGER_SECONDS)
            finally:
                tree.kill()
                child.wait()
            if child.returncode:
                raise RunFailed(f"exit status {child.returncode}: {last_line(stderr)}")
            report = json.loads(last_line(stdout))
        return Run(
            report["answer"], seconds, report["seconds"], report["finished"] - started, peak / 2**20
        )


def watch(pid: int, tree: ProcessTree, timeout: float) -> int:
    """Waits for the process to end, and returns the peak of its tree's resident bytes."""
    peak, deadline = 0, time.monotonic() + timeout
    ended = os.pidfd_open(pid)
    try:
        while not select.select([ended], [], [], SAMPLE_SECONDS)[0]:
            peak = max(peak, tree.sample())
            if time.monotonic() > deadline:
                raise RunFailed(f"no answer after {timeout:g} s")
    finally:
        os.close(ended)
    return peak


def overspill(python: str, memory_mib: int) -> Engine:
    return Engine("Overspill", [python, "-m", "overspill"], {"OVERSPILL_MEMORY": f"{memory_mib}M"})


def pyspark(python: str) -> Engine:
    """PySpark with its defaults, but with no web UI and listening only on the loopback address."""
    settings = " ".join(f"--conf {setting}" for setting in SPARK_SETTINGS)
    variables = {
        "PYSPARK_PYTHON": python,
        "PYSPARK_SUBMIT_ARGS": f"{settings} pyspark-shell",
        "SPARK_LOCAL_IP": LOOPBACK,
    }
    return Engine("PySpark", [python], variables)
