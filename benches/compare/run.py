#!/usr/bin/env python3
"""Compares Overspill with its peers, and prints Markdown.

Installs the peers in a virtual environment, generates the data, runs everyone in turn on each job,
and checks that all give the same answer. Fails if they do not, or if Overspill fails, passes its
memory limit, or writes other bytes than --baseline.
At scale 1 it needs about 30 GB of disk. Try --scale 0.05 first.

The suites:
  own       jobs on the data of `overspill gen`, against peers with and without the limit
  public    jobs derived from db-benchmark, 1BRC, TPC-H and the Sort Benchmark
  variants  other queries of those kinds

The last two meet DuckDB, Polars and ClickHouse with no limit. DuckDB runs there whenever another
peer does, because its answers are the reference.
"""

import copy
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
from jobs import HERE, print_table, say, set_up
from measure import CELL_LEGEND, cell, failure, measure, median

SUITES = ["own", "public", "variants"]
# Stands for the digest of an answer that passed `suites.check`.
AS_REFERENCE = "the answer of DuckDB"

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
        if self is BASELINE:
            return bool(job.command)
        if self is SPARK or not job.command:
            return self is SPARK and not job.command
        if self.name == "gnu-sort":
            return job.name == "sort"
        return job.core or self.engine == "duckdb"


OVERSPILL = Tool("overspill", "Overspill")
BASELINE = Tool("baseline", "Baseline")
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
# The peers of the other suites. The first gives the reference.
SUITE_PEERS = [*PEERS[-2:], Tool("clickhouse-unlimited", "ClickHouse, no limit", limited=False)]


def parse_options():
    parser = jobs.common_options(__doc__, [*jobs.JOBS, *jobs.SUITE_JOBS])
    add, peers = parser.add_argument, [*PEERS, SPARK]
    names = ", ".join(peer.name for peer in peers)

    def peer_list(text):
        return [] if text == "none" else jobs.named(peers)(text)

    add("--suite", choices=SUITES, action="append", help="may be repeated (default: all)")
    add("--peers", type=peer_list, default=PEERS, help=f"{names}, or none (default: all but spark)")
    add("--baseline", type=jobs.absolute, help="another overspill, which must write the same bytes")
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
    options.jobs = [job for job in options.jobs if job.suite in (options.suite or SUITES)]
    if not options.jobs:
        parser.error("none of --jobs is in --suite")
    return options


def for_suite(options, suite):
    """The options with only the jobs of one suite, and with the `tools` that run them, in turn."""
    options = copy.copy(options)
    options.jobs = [job for job in options.jobs if job.suite == suite]
    if suite != "own" and options.peers:
        engines = {"duckdb", *(peer.engine for peer in options.peers)}
        options.peers = [peer for peer in SUITE_PEERS if peer.engine in engines]
    options.tools = [OVERSPILL, *([BASELINE] if options.baseline else []), *options.peers]
    return options


def install(options):
    options.binary = options.binary or jobs.build("bin", "overspill")
    if not all(job.command for job in options.jobs):
        options.example = options.example or jobs.build("example", "many_keys")
    if not options.peers and all(j.suite == "own" and not j.has_parquet for j in options.jobs):
        return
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
    if tool is BASELINE:
        return [options.baseline, *job.arguments(files, memory, threads, work)]
    if job.suite != "own":
        return jobs.suites_module(options, "peers", tool.engine, job.query, threads, work, *files)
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


def digest(tool, job, work, options):
    """A text that is the same for all right answers to the job's query."""
    answer, reference = work / f"out.{job.form}", work.parent / "reference.csv"
    if job.suite == "own":
        run = measure([options.python, HERE / "digest.py", job.query, answer], options.timeout)
        return run.failure or run.stdout
    if tool is SUITE_PEERS[0]:
        answer.replace(reference)
        return AS_REFERENCE
    check = jobs.suites_module(options, "check", job.query, reference, answer)
    return measure(check, options.timeout).failure or AS_REFERENCE


def run_all(options):
    """Returns the runs and the answer's digest by job and tool, and by job our outputs' hashes."""
    runs, answers, hashes = defaultdict(list), {}, defaultdict(set)
    with jobs.workspace(options) as (data, work):
        for job in options.jobs:
            files = [data / name for name in job.files]
            tools = [tool for tool in options.tools if tool.runs(job)]
            if job.suite != "own":
                # The reference has to be there before any other answer.
                tools.sort(key=lambda tool: tool is not SUITE_PEERS[0])
                (work.parent / "reference.csv").unlink(missing_ok=True)
            for path in files:
                set_up(["cat", path], stdout=subprocess.DEVNULL)
            for tool in tools * options.repeat:
                if failure(runs[job, tool]):
                    continue
                jobs.empty(work)
                run = measure(command(tool, job, files, work, options), options.timeout)
                if tool in options.peers and re.fullmatch(r"\d+\.\d+", run.stdout):
                    run = run._replace(seconds=float(run.stdout))
                runs[job, tool].append(run)
                outcome = run.failure or f"{run.seconds:.2f} s, {run.peak_mib:.0f} MiB"
                if job.form == "parquet" and not run.failure:
                    outcome += f", a file of {(work / 'out.parquet').stat().st_size / 1e6:.1f} MB"
                say(f"{job.name}: {tool.title}: {outcome}")
                if run.failure:
                    continue
                if BASELINE in tools and tool not in options.peers:
                    hashes[job].add(set_up(["b2sum", f"out.{job.form}"], cwd=work, stdout=subprocess.PIPE))
                if options.peers and tool is not BASELINE and (job, tool) not in answers:
                    answers[job, tool] = digest(tool, job, work, options)
    return dict(runs), answers, hashes


def print_times(options, runs):
    tools = [t for t in options.tools if any(t.runs(job) for job in options.jobs)]
    rows = [[job.name, *(cell(runs.get((job, t))) for t in tools)] for job in options.jobs]
    print(CELL_LEGEND.format(options.repeat))
    print_table(["job", *(tool.title for tool in tools)], rows)


def print_ratios(options, runs):
    titles = {True: f"at {options.memory} MiB", False: "with no limit"}
    kinds = {peer.limited for peer in options.peers}
    rows, ratios = [], {limited: [] for limited in titles if limited in kinds}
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
    header = ["job", *(titles[limited] for limited in ratios)]
    print_table(header, [*rows, ["geometric mean", *means]])


def print_baseline(options, runs, hashes):
    """Returns whether the baseline ran, and both binaries always wrote the same bytes."""
    rows, ratios = [], []
    for job in filter(BASELINE.runs, options.jobs):
        ours, theirs = (median(runs[job, tool]) for tool in [OVERSPILL, BASELINE])
        if ours and theirs:
            ratios.append(theirs / ours)
            verdict = "identical" if len(hashes[job]) == 1 else "**DIFFERENT**"
            rows.append([job.name, verdict, f"{theirs / ours:.2f}×"])
        else:
            rows.append([job.name, "**failed**", ""])
    mean = f"{statistics.geometric_mean(ratios):.2f}×" if ratios else ""
    print("The baseline's time over Overspill's:\n")
    print_table(["job", "output", "ratio"], [*rows, ["geometric mean", "", mean]], left=2)
    return all(row[1] == "identical" for row in rows)


def print_ceiling(options, runs):
    """Returns whether Overspill stayed within its limit."""
    peaks = {job: max(run.peak_mib for run in runs[job, OVERSPILL]) for job in options.jobs}
    over = {job: peak for job, peak in peaks.items() if peak > options.memory}
    for job, peak in over.items():
        print(f"- **Overspill passed {options.memory} MiB at {job.name}:** {peak:.1f} MiB.")
    if not over:
        floor = measure(["true"], options.timeout).peak_mib
        print(
            f"- Overspill's highest peak RSS was {max(peaks.values()):.1f} of {options.memory} MiB."
            f" No peak reads lower than this script's own, about {floor:.0f} MiB."
        )
    return not over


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
    if not answers:
        print("- No answer was checked against a peer's.")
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


def run_suite(suite, options):
    """Runs and reports one suite, and returns whether it passed every check."""
    runs, answers, hashes = run_all(options)
    print(f"## Suite: {suite}\n")
    print_times(options, runs)
    if options.peers:
        print_ratios(options, runs)
    identical = not options.baseline or print_baseline(options, runs, hashes)
    reliable, within = print_checks(runs, answers), print_ceiling(options, runs)
    print(flush=True)
    return identical and reliable and within


def main():
    options = parse_options()
    install(options)
    passed = [
        run_suite(suite, for_suite(options, suite))
        for suite in SUITES
        if any(job.suite == suite for job in options.jobs)
    ]
    print("## Setting\n")
    print_setting(options)
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
