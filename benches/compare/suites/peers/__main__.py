"""Runs one query on one peer, leaves the result in WORK_FOLDER/out.csv, and prints its seconds.

    python -m suites.peers PEER QUERY THREADS WORK_FOLDER FILE...

The clock starts once the peer is imported and connected.
"""

import importlib
import os
import sys
import time
from pathlib import Path

from .. import QUERIES
from . import Task


def main(peer: str, name: str, threads: str, work: str, *files: str) -> None:
    query, scratch = QUERIES[name], Path(work, "scratch")
    scratch.mkdir()
    inputs = list(zip(query.tables, map(Path, files), strict=True))
    task = Task(query, int(threads), scratch, Path(work, "out.csv"), inputs)
    # Polars reads this when it is imported.
    os.environ["POLARS_MAX_THREADS"] = threads
    try:
        run = importlib.import_module(f".{peer}", __package__).prepare(task)
        start = time.perf_counter()
        run()
        print(f"{time.perf_counter() - start:.6f}")
    except Exception as error:
        sys.exit(" ".join(f"{type(error).__name__}: {error}".split())[:200])


if __name__ == "__main__":
    main(*sys.argv[1:])
