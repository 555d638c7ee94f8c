#!/usr/bin/env python3
"""Compares `overspill-cluster` with the command on one machine, and prints Markdown.

It starts a scheduler and workers of one thread on loopback. Every job must give the rows of one
machine, in their order. Run it with a Python that has `overspill[dask]`. --dataframe also needs
`dask[dataframe]`, and --suites needs the packages in ../requirements.txt.
"""

import argparse
import hashlib
import importlib
import json
import shlex
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from overspill._cluster import executable, local
from rdd import shared

_jobs = importlib.import_module("jobs")
ALL_JOBS = [job for job in _jobs.JOBS + _jobs.SUITE_JOBS if job.command]
TIMED_JOBS = [job for job in ALL_JOBS if job.name in ("sort", "many-keys", "join")]

ON_CLUSTER = [sys.executable, "-c", "from overspill._cluster.command import main; main()"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", type=shared.named(ALL_JOBS), default=TIMED_JOBS, help="as for ../run.py")
    add("--suites", dest="jobs", action="store_const", const=ALL_JOBS, help="all their jobs")
    add("--workers", type=shared.positive, default=2, help="also the command's threads")
    add("--runs", type=shared.positive, default=3, help="runs of each job (default: 3)")
    add("--dataframe", action="store_true", help="also run Dask's DataFrame, once")
    add("--kill", type=float, metavar="SHARE", help="kill a worker at this share of a second run")
    add("--scale", type=float, default=1.0, help="1 is 1 to 2 GB a job (default: 1)")
    add("--memory", type=shared.mebibytes, default="256M", help="for the command and each task")
    add("--data-dir", type=shared.absolute, help="keep the data here, and use it again")
    options = parser.parse_args()
    options.binary, options.python = Path(executable.find()), sys.executable
    return options


def seconds_of(command: Iterable[object]) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True)
    return time.perf_counter() - start


def blocks_of(result: Path, has_header: bool) -> Iterator[bytes]:
    """The bytes of a file, or of a folder's parts under one header."""
    for index, path in enumerate(sorted(result.glob("part-*")) if result.is_dir() else [result]):
        with path.open("rb") as file:
            if index and has_header:
                file.readline()
            while block := file.read(1 << 20):
                yield block


def digest(job: Any, result: Path) -> str:
    if job.form == "parquet":
        rows = result.with_name("rows.csv")
        seconds_of([executable.find(), "cat", result, "-q", "-o", rows])
        result = rows
    hashed = hashlib.sha256()
    for block in blocks_of(result, "--no-header" not in job.command):
        hashed.update(block)
    return hashed.hexdigest()


class Comparison:
    """The runs of one job."""

    def __init__(self, job: Any, data: Path, work: Path, options: argparse.Namespace) -> None:
        self.job, self.work, self.options = job, work, options
        self.paths = [data / name for name in job.files]
        self.words = [word.format(*self.paths) for word in shlex.split(job.command)]
        self.words += ["-q", "--memory", f"{options.memory}M", "--tmp-dir", str(work)]
        self.words += ["--to", job.form, "-o", str(work / "out")]
        self.digests: set[str] = set()

    def _run(self, command: list[object], *flags: object) -> float:
        shared.empty(self.work)
        seconds = seconds_of([*command, *self.words, *flags])
        self.digests.add(digest(self.job, self.work / "out"))
        return seconds

    def alone(self) -> float:
        return self._run([executable.find()], "--threads", self.options.workers)

    def spread(self, cluster: local.LocalCluster) -> float:
        own = ["--scheduler", cluster.address(), "--work-dir", self.work, "--"]
        return self._run([*ON_CLUSTER, *own], "--stats-json", self.work / "stats.json")

    def with_dataframe(self, cluster: local.LocalCluster) -> float:
        shared.empty(self.work)
        script = Path(__file__).with_name("dataframe.py")
        arguments = [sys.executable, script, cluster.address(), self.job.name, self.work]
        return float(subprocess.check_output([*map(str, arguments + self.paths)]))

    def row(self, cluster: local.LocalCluster) -> list[str]:
        runs = [(self.alone(), self.spread(cluster)) for _ in range(self.options.runs)]
        shared.say(f"{self.job.name}: {runs}")
        alone, spread = map(statistics.median, zip(*runs, strict=True))
        figures = json.loads((self.work / "stats.json").read_text())
        shared.say(f"{self.job.name}: {figures['phases']}")
        if self.options.kill is not None:
            threading.Timer(self.options.kill * spread, cluster.workers.pop(0).kill).start()
            self.spread(cluster)
            cluster.add_worker()
        peer = self.with_dataframe(cluster) if self.options.dataframe else None
        return [
            self.job.name,
            "same" if len(self.digests) == 1 else "DIFFERENT",
            f"{alone:.1f}",
            f"{spread:.1f}",
            f"{spread / alone:.2f}",
            *([f"{peer:.0f}", f"{peer / spread:.1f}"] if peer else ["", ""]),
            str(figures["tasks"]),
            f"{figures['exchanged_bytes'] / 1e9:.2f}",
            f"{figures['peak_rss_bytes'] / 2**20:.0f}",
        ]


def main() -> None:
    options = parse_options()
    with (
        shared.workspace(options) as (data, work),
        local.started(options.workers, str(work.parent)) as cluster,
    ):
        with importlib.import_module("distributed").Client(cluster.address()) as client:
            client.wait_for_workers(options.workers)
        rows = [Comparison(job, data, work, options).row(cluster) for job in options.jobs]
    times = ["command, s", "cluster, s", "ratio", "DataFrame, s", "ratio"]
    shared.print_table(
        ["job", "rows", *times, "tasks", "exchanged, GB", "a task's peak, MiB"], rows
    )
    sys.exit(any(row[1] != "same" for row in rows))


if __name__ == "__main__":
    main()
