#!/usr/bin/env python3
"""Runs each job at several budgets and thread counts, and from a pipe, and prints Markdown.

Fails if a run fails, passes its budget, or gives other bytes than the job's first run.
"""

import subprocess
import sys

import jobs
from measure import CELL_LEGEND, cell, measure


def parse_options():
    parser = jobs.common_options(__doc__, [job for job in jobs.JOBS if job.command and not job.has_parquet])
    add = parser.add_argument
    add("--memory", type=jobs.list_of(jobs.mebibytes), default="32M,256M,2G", help="%(default)s")
    add("--threads", type=jobs.list_of(jobs.positive), default="1,2,8", help="%(default)s")
    add("--repeat", type=jobs.positive, default=1, help="runs of each setting (default: 1)")
    return parser.parse_args()


def run_once(options, job, files, work, memory, threads, piped):
    """Returns the run, and the checksum and length of its output."""
    jobs.empty(work)
    inputs = ["-", *files[1:]] if piped else files
    command = [options.binary, *job.arguments(inputs, memory, threads, work)]
    if piped:
        with subprocess.Popen(["cat", files[0]], stdout=subprocess.PIPE) as feeder:
            run = measure(command, options.timeout, stdin=feeder.stdout)
    else:
        run = measure(command, options.timeout)
    if run.failure:
        return run, None
    return run, jobs.set_up(["cksum", "out.csv"], cwd=work, stdout=subprocess.PIPE)


def main():
    options = parse_options()
    options.binary = options.binary or jobs.build("bin", "overspill")
    middle = options.threads[len(options.threads) // 2]
    ways = [*((threads, False) for threads in options.threads), (middle, True)]
    titles = [f"{'pipe, ' * piped}-j {threads}" for threads, piped in ways]
    rows, faults = [], []

    with jobs.workspace(options) as (data, work):
        for job in options.jobs:
            files, expected = [data / name for name in job.files], None
            for memory in options.memory:
                runs = {title: [] for title in titles}
                for title, way in list(zip(titles, ways)) * options.repeat:
                    run, checksum = run_once(options, job, files, work, memory, *way)
                    runs[title].append(run)
                    expected = expected or checksum
                    place = f"{job.name} at {memory}M, {title}"
                    jobs.say(f"{place}: {run.seconds:.2f} s, {run.peak_mib:.1f} MiB")
                    if run.failure or checksum != expected:
                        faults.append(f"{place}: {run.failure or 'the output differs'}")
                    if run.peak_mib > memory:
                        faults.append(f"{place}: peak RSS is {run.peak_mib:.1f} MiB")
                rows.append([job.name, f"{memory}M", *map(cell, runs.values())])

    print(CELL_LEGEND.format(options.repeat))
    jobs.print_table(["job", "memory", *titles], rows)
    for line in faults or [
        "Every run stayed in its budget, and each job always gave the same bytes."
    ]:
        print(f"- {line}")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
