#!/usr/bin/env python3
"""Runs jobs with few workers and with many, and prints Markdown on what would limit many cores.

For each count of workers it gives the time, the bytes spilled, and the share of the processor time
that lies in serial sections. It fails if two runs of a job give different bytes.
"""

import argparse
import importlib
import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from rdd import shared

jobs = importlib.import_module("jobs")


def parse_options() -> argparse.Namespace:
    known = [job for job in jobs.JOBS if job.command and not job.has_parquet]
    parser: argparse.ArgumentParser = jobs.common_options(__doc__, known)
    usual = ("few-keys", "many-keys", "sort", "join")
    parser.set_defaults(jobs=[job for job in known if job.name in usual])
    add = parser.add_argument
    add("--memory", type=shared.mebibytes, default="256M", help="default: %(default)s")
    add("--threads", type=jobs.list_of(shared.positive), default="2,16", help="%(default)s")
    add("--runs", type=shared.positive, default=3, help="of each setting (default: 3)")
    return parser.parse_args()


def measure(options: argparse.Namespace, job: Any, threads: int, data: Path, work: Path) -> Any:
    """The figures of one run, with the checksum of its output."""
    shared.empty(work)
    words = job.arguments([data / name for name in job.files], options.memory, threads, work)
    command = [options.binary, *words, "--quiet", "--stats-json", "-"]
    figures = json.loads(subprocess.check_output(command, timeout=options.timeout))
    return {**figures, "checksum": subprocess.check_output(["cksum", "out.csv"], cwd=work)}


def cells(runs: list[Any]) -> list[str]:
    def median(name: str) -> float:
        return float(statistics.median(run[name] for run in runs))

    def share(*sections: str) -> str:
        shares = (sum(map(it["serial_seconds"].get, sections)) / it["cpu_seconds"] for it in runs)
        return f"{statistics.median(shares):.1%}"

    return [
        f"{median('seconds'):.1f}",
        f"{median('spilled_bytes') / 1e6:,.0f}",
        f"{max(run['peak_rss_bytes'] for run in runs) / 2**20:.0f}",
        share(*runs[0]["serial_seconds"]),
        share("output"),
    ]


def main() -> None:
    options = parse_options()
    options.binary = options.binary or jobs.build("bin", "overspill")
    rows, differing = [], []
    with shared.workspace(options) as (data, work):
        for job in options.jobs:
            runs: dict[int, list[Any]] = {threads: [] for threads in options.threads}
            for threads in options.threads * options.runs:
                runs[threads].append(measure(options, job, threads, data, work))
                shared.say(f"{job.name}, -j {threads}: {cells(runs[threads][-1:])}")
            rows += [[job.name, str(threads), *cells(its)] for threads, its in runs.items()]
            if len({run["checksum"] for its in runs.values() for run in its}) > 1:
                differing.append(job.name)
    shared.print_table(
        ["job", "workers", "seconds", "spilled, MB", "peak, MiB", "serial", "output alone"], rows
    )
    if differing:
        sys.exit(f"the output differs between runs of: {', '.join(differing)}")


if __name__ == "__main__":
    main()
