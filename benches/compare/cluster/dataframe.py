"""Runs one job with Dask's own DataFrame, and prints its seconds.

    python dataframe.py SCHEDULER JOB OUTPUT INPUT...

It is given the columns' types, and keeps times as text. Its join and its grouping leave their rows
in any order. The seconds leave out starting Python and connecting.
"""

import sys
import time
from typing import Any

import dask.dataframe as dd
from distributed import Client

NUMBERS = {"status", "bytes", "ms"}


def read(path: str) -> Any:
    with open(path) as file:
        names = file.readline().strip().split(",")
    types = {name: "int64" if name in NUMBERS else "string[pyarrow]" for name in names}
    return dd.read_csv(path, dtype=types)


def answer(job: str, events: Any, *others: Any) -> Any:
    if job == "sort":
        return events.sort_values("user")
    if job == "join":
        return events.merge(others[0], on="user")
    totals = {"count": ("bytes", "size"), "sum_bytes": ("bytes", "sum"), "max_ms": ("ms", "max")}
    return events.groupby("user").agg(**totals, split_out=events.npartitions).reset_index()


def main(scheduler: str, job: str, output: str, *inputs: str) -> None:
    with Client(scheduler):
        start = time.perf_counter()
        answer(job, *map(read, inputs)).to_csv(f"{output}/part-*.csv", index=False)
        print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
