"""The jobs, the data that they read, and the options that both scripts share."""

import argparse
import contextlib
import gzip
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import suites

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
HOME = ROOT / "target" / "compare"

# The arguments of `overspill gen` at scale 1: kind, rows, keys and format.
DATA = {
    "events.csv": ("events", 24e6, 12e6, "csv"),
    "events.jsonl": ("events", 24e6, 12e6, "jsonl"),
    "users.csv": ("users", 12e6, 12e6, "csv"),
    "access.log": ("access", 12e6, 6e6, "lines"),
}
# Two snapshots of the events, by the steps that make them. About 4% of the rows differ.
ONCE = "distinct {0} --by user,time --keep-order then "
SNAPSHOTS = {
    "old.csv": ONCE + "filter 'ms % 100 != 50'",
    "new.csv": ONCE + "filter 'ms % 100 != 51' then put 'bytes + (ms % 50 == 25) as bytes'",
}


class Job(NamedTuple):
    name: str
    # The question, by the name that the peers know it by. Jobs that share one must agree.
    query: str
    # The first is the main input.
    files: tuple
    # The arguments of `overspill`, with the files as {0} and {1}. None for the typed API.
    command: str
    # Whether the job counts towards the geometric mean. The others meet only some peers.
    core: bool = True
    suite: str = "own"
    # The format of its answer.
    form: str = "csv"

    @property
    def has_parquet(self):
        return self.form == "parquet" or self.files[0].endswith(".parquet")

    def arguments(self, paths, memory_mib, threads, work):
        """The arguments that leave the answer in `work`, as `out.csv` or `out.parquet`."""
        words = [word.format(*paths) for word in shlex.split(self.command)]
        words += ["--memory", f"{memory_mib}M", "--threads", str(threads), "--tmp-dir", work]
        return [*words, "--to", self.form, "-o", work / f"out.{self.form}"]


BY_USER = "group {0} --by user --agg count,sum(bytes),max(ms)"
TOP_URLS = (
    "group {0} --by url --agg count,sum(bytes) then sort --by count:desc,url then head -n 100"
)
TOP_PATHS = "freq {0} --by path -n 100"
# Two events of a user can have one time, so their bytes settle the order.
TOP_OF_EACH = "sort {0} --by user,bytes:desc,time then head -n 3 --by user"
RUNNING_SUM = "window {0} --by user --order time,bytes --add running_sum(bytes)"
VISITS = "window {0} --by user --order time --add session(time,30m)"
EVENTS = ("events.csv",)
LINEITEM = ("lineitem.parquet",)
TO_PARQUET = dict(core=False, form="parquet")

JOBS = [
    Job("few-keys", "few-keys", EVENTS, "group {0} --by status --agg count,sum(bytes)"),
    Job("many-keys", "many-keys", EVENTS, BY_USER),
    Job("top-100", "top-100", EVENTS, TOP_URLS),
    Job("sort", "sort", EVENTS, "sort {0} --by user"),
    Job("join", "join", ("events.csv", "users.csv"), "join {0} {1} --on user"),
    Job("log", "log", ("access.log",), TOP_PATHS),
    Job("many-keys-jsonl", "many-keys", ("events.jsonl",), BY_USER, core=False),
    Job("log-gzip", "log", ("access.log.gz",), TOP_PATHS, core=False),
    Job("many-keys-typed", "many-keys", EVENTS, None, core=False),
    Job("top-3-each", "top-3-each", EVENTS, TOP_OF_EACH, core=False),
    Job("running-sum", "running-sum", EVENTS, RUNNING_SUM, core=False),
    Job("visits", "visits", EVENTS, VISITS, core=False),
    Job("diff", "diff", ("old.csv", "new.csv"), "diff {0} {1} --on user,time", core=False),
    Job("parquet-q1", "q1", LINEITEM, suites.public.TPCH_Q1.command, core=False),
    Job("parquet-many-keys", "many-keys", ("events.parquet",), BY_USER, core=False),
    Job("parquet-sort", "sort-items", LINEITEM, "sort {0} --by l_partkey", **TO_PARQUET),
    Job("csv-to-parquet", "copy-items", ("lineitem.csv",), "cat {0}", **TO_PARQUET),
    Job("events-to-parquet", "copy-events", EVENTS, "cat {0}", **TO_PARQUET),
]
SUITE_JOBS = [
    Job(query.name, query.name, tuple(t.file for t in query.tables), query.command, suite=suite)
    for suite, queries in suites.SUITES.items()
    for query in queries
]


def suites_module(options, name, *arguments):
    """The command that runs a module of `suites` in the peers' environment."""
    return ["env", f"PYTHONPATH={HERE}", options.python, "-m", f"suites.{name}", *arguments]


def list_of(convert):
    """An option type for values separated by commas."""

    def values(text):
        return [convert(item) for item in text.split(",")]

    return values


def named(choices):
    """An option type for some of `choices`, by name."""
    by_name = {choice.name: choice for choice in choices}

    def find(name):
        if name not in by_name:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(by_name)}")
        return by_name[name]

    return list_of(find)


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def mebibytes(text):
    size = re.fullmatch(r"(\d+)([MG])", text.upper())
    if not size:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 256M or 2G")
    return int(size[1]) * {"M": 1, "G": 1024}[size[2]]


def absolute(text):
    return Path(text).resolve()


def common_options(description, jobs):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--scale", type=float, default=1.0, help="size of the data; 1 is 1 to 2 GB a job")
    add("--jobs", type=named(jobs), default=jobs, help=", ".join(job.name for job in jobs))
    add("--data-dir", type=absolute, help="keep the data here, and use it again")
    add("--binary", type=absolute, help="the overspill to measure (default: build it)")
    add("--timeout", type=float, default=600, help="seconds until a run fails (default: 600)")
    return parser


def say(text):
    print(text, file=sys.stderr, flush=True)


def set_up(command, **options):
    """Runs a step of preparation, and stops everything if it fails."""
    try:
        return subprocess.run(command, check=True, text=True, **options).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"cannot run {shlex.join(map(str, command))}: {error}")


def build(kind, name):
    """Builds a "bin" or an "example" for release, and returns its path."""
    command = ["cargo", "build", "--release", f"--{kind}", name]
    command.append("--message-format=json-render-diagnostics")
    messages = map(json.loads, set_up(command, cwd=ROOT, stdout=subprocess.PIPE).splitlines())
    return Path(next(filter(None, (message.get("executable") for message in messages))))


@contextlib.contextmanager
def workspace(options):
    """Makes the data that the jobs need. Yields its folder, and a path for a run's own files."""
    parent = options.data_dir or HOME
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="run-", dir=parent) as scratch:
        data = (options.data_dir or Path(scratch)) / f"scale-{options.scale:g}"
        data.mkdir(exist_ok=True)
        for job in options.jobs:
            for name in job.files:
                generate(data / name, options)
        # Otherwise the first runs would share the machine with the writing of their input.
        os.sync()
        yield data, Path(scratch) / "work"


def generate(path, options):
    if path.exists():
        return
    if path.suffix == ".gz":
        plain, partial = path.with_suffix(""), path.with_suffix(".partial")
        generate(plain, options)
        say(f"compressing {plain.name}")
        # One stream at gzip's usual level, as a log rotation leaves it.
        with plain.open("rb") as source, gzip.open(partial, "wb", compresslevel=6) as target:
            shutil.copyfileobj(source, target)
        partial.rename(path)
    elif path.suffix == ".parquet":
        generate(path.with_suffix(".csv"), options)
        say(f"generating {path.name}")
        set_up(suites_module(options, "to_parquet", path.with_suffix(".csv"), path))
    elif path.name in SNAPSHOTS:
        events = path.with_name("events.csv")
        generate(events, options)
        say(f"generating {path.name}")
        steps = [word.format(events) for word in shlex.split(SNAPSHOTS[path.name])]
        set_up([options.binary, *steps, "-q", "-o", path])
    elif path.name not in DATA:
        say(f"generating {path.name}")
        set_up(suites_module(options, "generate", path, str(options.scale)))
    else:
        say(f"generating {path.name}")
        kind, rows, keys, form = DATA[path.name]
        rows, keys = (str(max(1, round(count * options.scale))) for count in (rows, keys))
        sizes = ["--rows", rows, "--keys", keys]
        set_up([options.binary, "gen", kind, *sizes, "--to", form, "-q", "-o", path])


def empty(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def print_table(header, rows, left=1):
    """Prints Markdown. The first `left` columns are text, and the others figures."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    rule = ["-" * (width - 1) + ("-" if i < left else ":") for i, width in enumerate(widths)]
    for row in [header, rule, *rows]:
        cells = (
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths))
        )
        print(f"| {' | '.join(cells)} |")
    print()
