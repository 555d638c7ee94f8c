"""Converts CSV to Parquet as DuckDB does by default. TPC-H's amounts get their own type.

to_parquet.py CSV PARQUET
"""

import sys
from pathlib import Path

import duckdb

AMOUNTS = ["l_quantity", "l_extendedprice", "l_discount", "l_tax"]


def main(source: Path, target: Path) -> None:
    types = dict.fromkeys(AMOUNTS, "DECIMAL(15, 2)") if source.stem == "lineitem" else None
    partial = target.with_suffix(".partial")
    duckdb.execute("SET enable_progress_bar = false")
    duckdb.read_csv(str(source), dtype=types).write_parquet(str(partial))
    partial.rename(target)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
