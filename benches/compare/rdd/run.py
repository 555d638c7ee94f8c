#!/usr/bin/env python3
"""Compares the Python package with PySpark on the same script, and prints Markdown.

Generates the data, and runs each job of jobs.py under both engines in turn. Fails if a run fails,
if the answers differ, or if Overspill's processes together pass the budget. It needs Linux, a
Python that has overspill, and a Python that has pyspark and finds Java. Try --scale 0.01 first.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

# Ahead of this folder, whose jobs.py would hide the one that makes the data.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from rdd import engines, report, shared
from rdd.shared import absolute, positive, say

# The events take 0.5 GB at this scale, so the jobs on one key put 1 GB under it.
SCALE = 0.27


class Job(NamedTuple):
    name: str
    files: tuple[str, ...] = ("events.csv",)
    # Whether it counts towards the geometric means.
    timed: bool = True


TINY = Job("tiny", files=(), timed=False)
JOBS = [
    TINY,
    Job("word-count"),
    Job("many-keys"),
    Job("sort"),
    Job("join", files=("events.csv", "users.csv")),
    Job("group"),
    Job("page-rank"),
    Job("one-key-group", timed=False),
    Job("one-key-join", timed=False),
]


def interpreter(text: str) -> str:
    """An option type. It keeps symbolic links, which tell Python its virtual environment."""
    if not (path := shutil.which(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a program")
    return os.path.abspath(path)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, this = parser.add_argument, sys.executable
    add("--overspill-python", type=interpreter, default=this, help="(default: this Python)")
    add("--pyspark-python", type=interpreter, default=this, help="(default: this Python)")
    add("--only", choices=["overspill", "pyspark"], help="run one engine (default: both)")
    add("--jobs", type=shared.named(JOBS), default=JOBS, help=", ".join(job.name for job in JOBS))
    add("--runs", type=positive, default=3, help="runs of each job by each engine (default: 3)")
    add("--scale", type=float, default=SCALE, help=f"1 is 1.9 GB of events (default: {SCALE})")
    add("--memory", type=shared.mebibytes, default="256M", help="the budget (default: 256M)")
    add("--data-dir", type=absolute, help="keep the data here, and use it again")
    add("--binary", type=absolute, help="the overspill that makes the data (default: the wheel's)")
    add("--timeout", type=float, default=1800, help="seconds until a run fails (default: 1800)")
    options = parser.parse_args()
    options.binary = options.binary or Path(options.overspill_python).with_name("overspill")
    return options


def run_job(job: Job, data: Path, work: Path, options: argparse.Namespace) -> report.Result:
    result, turns = report.Result(job.name, job.timed), []
    if options.only != "pyspark":
        turns.append(
            (engines.overspill(options.overspill_python, options.memory), result.overspill)
        )
    if options.only != "overspill":
        turns.append((engines.pyspark(options.pyspark_python), result.pyspark))

    paths = [str(data / name) for name in job.files]
    for path in paths:
        # Otherwise only the first run would read from the disk.
        subprocess.run(["cat", path], stdout=subprocess.DEVNULL, check=True)
    for engine, series in turns * options.runs:
        if series.failure:
            continue
        shared.empty(work)
        try:
            run = engine.run([job.name, *paths], work, options.timeout)
        except engines.RunFailed as failure:
            outcome = series.failure = str(failure)
        else:
            series.runs.append(run)
            times = f"{run.process_seconds:.2f} s, job {run.job_seconds:.2f} s"
            outcome = f"{times}, {run.peak_mib:.0f} MiB: {run.answer}"
        say(f"{job.name}: {engine.title}: {outcome}")
    return result


def main() -> None:
    options = parse_options()
    with shared.workspace(options) as (data, work):
        results = {job: run_job(job, data, work, options) for job in options.jobs}
        files = sorted({name for job in options.jobs for name in job.files})
        sizes = [f"{name} has {(data / name).stat().st_size / 1e6:.0f} MB" for name in files]

    if large := [result for job, result in results.items() if job is not TINY]:
        report.print_times(large)
    if TINY in results:
        report.print_start_up(results[TINY])
    passed = report.print_checks(list(results.values()), options.memory)
    setting = [f"Scale {options.scale:g}", *sizes, f"runs of each job: {options.runs}"]
    print(f"- {'; '.join(setting)}.")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
