#!/usr/bin/env python3
"""Compares Overspill with its peers, and prints Markdown.

Installs the peers in a virtual environment, generates the data, runs everyone in turn on each job,
and checks that all give the same answer. Fails if they do not, or if Overspill fails.
At scale 1 it needs about 20 GB of disk. Try --scale 0.05 first.
"""

import os
import platform
import re
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import jobs
from jobs import print_table, say, set_up
from measure import CELL_LEGEND, cell, failure, measure, median

HERE = Path(__file__).resolve().parent

# Spark refuses to start with a heap much smaller than this.
SPARK_HEAP_MIB = 512
# What Spark's own launcher opens to it.
SPARK_PACKAGES = ["java.lang", "java.lang.invoke", "java.nio", "java.util", "sun.nio.ch"]

# `head` leaves a file's cursor after the header.
GNU_SORT = (
    '{ head -n 1; LC_ALL=C sort -s -t, -k2,2 -S "$1" --parallel="$2" -T "$3"; } <"$4" >"$3/out.csv"'
)


class Tool(NamedTuple):
    name: str
    title: str
    limited: bool = True

    @property
    def engine(self):
        return self.name.removesuffix("-unlimited")

    def runs(self, job):
        if self is OVERSPILL:
            return True
        if self is SPARK or not job.command:
            return self is SPARK and not job.command
        if self.name == "gnu-sort":
            return job.name == "sort"
        return job.core or self.engine == "duckdb"


OVERSPILL = Tool("overspill", "Overspill")
SPARK = Tool("spark", "Spark")
PEERS = [
    Tool("duckdb", "DuckDB"),
    Tool("clickhouse", "ClickHouse"),
    Tool("datafusion", "DataFusion"),
    Tool("polars", "Polars"),
    Tool("gnu-sort", "GNU sort"),
    Tool("duckdb-unlimited", "DuckDB, no limit", limited=False),
    Tool("polars-unlimited", "Polars, no limit", limited=False),
]


def parse_options():
    parser = jobs.common_options(__doc__, jobs.JOBS)
    add, peers = parser.add_argument, [*PEERS, SPARK]
    names = ", ".join(peer.name for peer in peers)
    add("--peers", type=jobs.named(peers), default=PEERS, help=f"{names} (default: all but spark)")
    add("--spark", action="store_true", help="add spark to the peers; it needs a JDK")
    add("--repeat", type=jobs.positive, default=3, help="runs of each job by each (default: 3)")
    add("--memory", type=jobs.mebibytes, default="256M", help="the limit (default: 256M)")
    add("--threads", type=jobs.positive, default=2, help="(default: 2)")
    add("--example", type=jobs.absolute, help="the many_keys example (default: build it)")
    add("--venv", type=jobs.absolute, default=jobs.HOME / "venv", help="where the peers go")
    options = parser.parse_args()
    if options.spark and SPARK not in options.peers:
        options.peers = [*options.peers, SPARK]
    options.python = options.venv / "bin" / "python"
    return options


def install(options):
    options.binary = options.binary or jobs.build("bin", "overspill")
    if not all(job.command for job in options.jobs):
        options.example = options.example or jobs.build("example", "many_keys")
    if not options.python.exists():
        say(f"installing the peers in {options.venv}")
        set_up([sys.executable, "-m", "venv", options.venv])
    pip = [options.python, "-m", "pip", "--disable-pip-version-check", "install", "-q", "-r"]
    set_up([*pip, HERE / "requirements.txt"], stdout=sys.stderr)
    if SPARK in options.peers:
        set_up([*pip, HERE / "requirements-spark.txt"], stdout=sys.stderr)
        jars = next(options.venv.glob("lib/*/site-packages/pyspark/jars"))
        classes = options.venv / "classes"
        options.class_path = f"{classes}:{jars}/*"
        set_up(["javac", "-proc:none", "-cp", f"{jars}/*", "-d", classes, HERE / "ManyKeys.java"])


def command(tool, job, files, work, options):
    """The command that answers in `work/out.csv`. If it prints a number, that is its time."""
    memory, threads, out = options.memory, str(options.threads), work / "out.csv"
    if tool is OVERSPILL and job.command:
        return [options.binary, *job.arguments(files, memory, threads, work)]
    if tool is OVERSPILL:
        return ["env", f"TMPDIR={work}", options.example, *files, out, str(memory), threads]
    if tool is SPARK:
        java = ["env", "SPARK_LOCAL_IP=127.0.0.1", "java", f"-Xmx{max(memory, SPARK_HEAP_MIB)}m"]
        java += [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in SPARK_PACKAGES]
        return [*java, "-cp", options.class_path, "ManyKeys", *files, out, threads, work]
    if tool.name == "gnu-sort":
        return ["sh", "-c", GNU_SORT, "sh", f"{memory}M", threads, work, *files]
    settings = [str(memory if tool.limited else 0), threads, work]
    return [options.python, HERE / "peers.py", tool.engine, job.query, *settings, *files]


def run_all(options):
    """Returns the runs and the digest of the answer, each by job and tool."""
    runs, answers = defaultdict(list), {}
    with jobs.workspace(options) as (data, work):
        for job in options.jobs:
            files = [data / name for name in job.files]
            tools = [tool for tool in [OVERSPILL, *options.peers] if tool.runs(job)]
            for path in files:
                set_up(["cat", path], stdout=subprocess.DEVNULL)
            for tool in tools * options.repeat:
                if failure(runs[job, tool]):
                    continue
                jobs.empty(work)
                run = measure(command(tool, job, files, work, options), options.timeout)
                if tool is not OVERSPILL and re.fullmatch(r"\d+\.\d+", run.stdout):
                    run = run._replace(seconds=float(run.stdout))
                runs[job, tool].append(run)
                outcome = run.failure or f"{run.seconds:.2f} s, {run.peak_mib:.0f} MiB"
                say(f"{job.name}: {tool.title}: {outcome}")
                if not run.failure and (job, tool) not in answers:
                    digest = [options.python, HERE / "digest.py", job.query, work / "out.csv"]
                    digest = measure(digest, options.timeout)
                    answers[job, tool] = digest.failure or digest.stdout
    return dict(runs), answers


def print_times(options, runs):
    tools = [t for t in [OVERSPILL, *options.peers] if any(t.runs(job) for job in options.jobs)]
    rows = [[job.name, *(cell(runs.get((job, t))) for t in tools)] for job in options.jobs]
    print(CELL_LEGEND.format(options.repeat))
    print_table(["job", *(tool.title for tool in tools)], rows)


def print_ratios(options, runs):
    rows, ratios = [], {True: [], False: []}
    for job in options.jobs:
        ours, row = median(runs[job, OVERSPILL]), [job.name]
        for limited in ratios:
            peers = [peer for peer in options.peers if peer.limited == limited]
            times = [(median(runs.get((job, peer))), peer.title) for peer in peers]
            best, title = min((pair for pair in times if pair[0]), default=(None, None))
            row.append(f"{title.partition(',')[0]} {best / ours:.2f}×" if ours and best else "")
            if ours and best and job.core:
                ratios[limited].append(best / ours)
        rows.append(row)
    means = [
        f"of {len(values)}: {statistics.geometric_mean(values):.2f}×" if values else ""
        for values in ratios.values()
    ]
    print("The fastest peer's time over Overspill's. The mean is of the jobs that all peers run:\n")
    header = ["job", f"at {options.memory} MiB", "with no limit"]
    print_table(header, [*rows, ["geometric mean", *means]])


def print_checks(runs, answers):
    """Lists failures and wrong answers, and returns whether the figures can be relied on."""
    for (job, tool), attempts in runs.items():
        if failure(attempts):
            print(f"- {tool.title} failed at {job.name}: `{failure(attempts)}`")
    by_query = defaultdict(lambda: defaultdict(list))
    for (job, tool), digest in answers.items():
        by_query[job.query][digest].append(f"{tool.title} at {job.name}")
    for query, digests in by_query.items():
        if len(digests) > 1:
            print(f"- **The answers to {query} differ.**")
            for digest, givers in digests.items():
                print(f"  - `{digest}`: {', '.join(givers)}")
    checked = {job.query for job, tool in answers if tool is not OVERSPILL}
    for query in by_query.keys() - checked:
        print(f"- No peer answered {query}, so it is unchecked.")
    agree = all(len(digests) == 1 for digests in by_query.values())
    if agree and checked:
        print("- All answers that were given agree.")
    return agree and not any(failure(runs[key]) for key in runs if key[1] is OVERSPILL)


def print_setting(options):
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    ram = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 2**30
    processor = model[1] if model else platform.machine()
    print(f"- Machine: {processor}, {os.cpu_count()} cores, {ram:.0f} GiB, {platform.system()}.")
    print(f"- Scale {options.scale:g}, {options.threads} threads, a limit of {options.memory} MiB.")
    programs = [
        options.binary,
        *(["sort"] if "gnu-sort" in (p.name for p in options.peers) else []),
    ]
    versions = [set_up([p, "--version"], stdout=subprocess.PIPE).splitlines()[0] for p in programs]
    versions += (HERE / "requirements.txt").read_text().split()
    if SPARK in options.peers:
        versions += (HERE / "requirements-spark.txt").read_text().split()
        print(f"- Spark has a heap of {max(options.memory, SPARK_HEAP_MIB)} MiB.")
    print(f"- Versions: {', '.join(versions).replace('==', ' ')}.")
    print(
        "- A peer's time leaves out starting Python or Java and loading the peer. Its RSS does not."
    )


def main():
    options = parse_options()
    install(options)
    runs, answers = run_all(options)
    print_times(options, runs)
    print_ratios(options, runs)
    reliable = print_checks(runs, answers)
    print_setting(options)
    sys.exit(0 if reliable else 1)


if __name__ == "__main__":
    main()
