#!/usr/bin/env python3
"""Runs PySpark's doctests of RDD and SparkContext, and its RDD example programs, on Overspill.

Run it with a Python that has overspill and numpy. It needs no Java. The first run installs PySpark
under target/, only to read its files. It fails if a check fails that is not listed in
EXPECTED_FAILURES, or if a listed one does not fail.
"""

import argparse
import contextlib
import sys
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from conformance import doctests, programs, source
from conformance.launch import Launcher, Outcome
from overspill._cluster import local

# An example is named by its docstring and its place there, from 1.
EXPECTED_FAILURES = {
    "context.SparkContext.getSystemProperty 1": "it reads a property that Spark's JVM sets",
    "context.SparkContext.uiWebUrl 1": "there is no web UI",
    "rdd.RDD.persist 11": "it expects an exception of Py4J, the bridge to the JVM",
}

PASSED, EXPECTED, FAILED = "passed", "failed as expected", "failed"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--pyspark", type=Path, metavar="DIR", help=f"an existing copy of PySpark {source.VERSION}")
    add("--only", default="", help="a part of a name, such as RDD.join, context. or examples/pi")
    add("--dask", action="store_true", help="run on three workers, and compare with one machine")
    add("--timeout", type=float, default=600, help="seconds for each process (default: 600)")
    return parser.parse_args()


def judge(outcome: Outcome) -> str:
    """Returns the verdict, and prints it unless it is a plain pass."""
    name, failure = outcome
    reason = EXPECTED_FAILURES.get(name)
    if failure is None and reason is None:
        return PASSED
    if failure is not None and reason is not None:
        print(f"expected failure: {name}: {reason}")
        return EXPECTED
    detail = failure or "It passed, but is listed in EXPECTED_FAILURES."
    print(f"FAILED: {name}\n{textwrap.indent(detail.rstrip(), '    ')}", flush=True)
    return FAILED


def report(title: str, outcomes: Iterable[Outcome]) -> dict[str, str]:
    """Prints the failures and the counts, and returns the verdicts by name."""
    verdicts = {outcome.name: judge(outcome) for outcome in outcomes}
    if counts := Counter(verdicts.values()):
        parts = (f"{counts[verdict]} {verdict}" for verdict in [PASSED, EXPECTED, FAILED])
        print(f"{title}: {', '.join(parts)}", flush=True)
    return verdicts


def main() -> None:
    options = parse_options()
    pyspark = source.find(options.pyspark) if options.pyspark else source.install()
    verdicts: dict[str, str] = {}
    with (
        tempfile.TemporaryDirectory(prefix="conformance-") as folder,
        contextlib.ExitStack() as stack,
    ):
        launcher = Launcher(Path(folder), options.timeout)
        if options.dask:
            launcher.master = f"dask://{stack.enter_context(local.started(3, folder)).address()}"
        for module in doctests.MODULES:
            outcomes = doctests.run(module, pyspark, launcher, options.only)
            verdicts |= report(f"doctests of core/{module}.py", outcomes)
        verdicts |= report("example programs", programs.run(pyspark, launcher, options.only))
    if not verdicts:
        sys.exit(f"no check has {options.only!r} in its name")
    if not options.only and (missing := EXPECTED_FAILURES.keys() - verdicts.keys()):
        sys.exit(f"listed in EXPECTED_FAILURES, but not run: {', '.join(sorted(missing))}")
    sys.exit(1 if FAILED in verdicts.values() else 0)


if __name__ == "__main__":
    main()
