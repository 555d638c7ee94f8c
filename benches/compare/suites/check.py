"""Compares an answer with DuckDB's, and exits with the difference if there is one.

python -m suites.check QUERY REFERENCE ANSWER
"""

import sys
from pathlib import Path

import duckdb

from . import QUERIES
from .peers import literal
from .query import Query
from .tables import Type

# Relative, or absolute for values under 1. Sums of millions of doubles are good to about 1e-12.
TOLERANCE = 1e-10

TYPES = {Type.TEXT: "VARCHAR", Type.DECIMAL: "DECIMAL(18, 6)", Type.FLOAT: "DOUBLE"}


def delimiter(query: Query, path: Path) -> str:
    """A comma, or the input's delimiter, which ClickHouse also writes."""
    with path.open(errors="replace") as file:
        return "," if "," in file.readline() else query.tables[0].delimiter


def rows(query: Query, path: Path) -> str:
    """SQL for an answer's floats, and a `digest` of each row's other values and its place."""
    types = {name: TYPES[kind] for name, kind in query.result.items()}
    layout = f"""delim = '{delimiter(query, path)}', header = {query.header}, quote = '"'"""
    scan = f"read_csv({literal(path)}, columns = {types}, auto_detect = false, {layout})"
    exact = [f'"{name}"' for name, kind in query.result.items() if kind is not Type.FLOAT]
    if query.ordered:
        exact.append("row_number() OVER ()")
    return f"(SELECT hash({', '.join(exact)}) AS digest, * FROM {scan})"


def difference(query: Query, reference: Path, answer: Path) -> str | None:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    floats = [name for name, kind in query.result.items() if kind is Type.FLOAT]
    kept = ", ".join(["digest", *floats])
    totals = []
    for table, path in [("expected", reference), ("given", answer)]:
        connection.execute(f"CREATE TABLE {table} AS SELECT {kept} FROM {rows(query, path)}")
        totals += connection.execute(f"SELECT count(*), sum(digest) FROM {table}").fetchall()
    (expected_rows, expected_digest), (given_rows, given_digest) = totals
    if given_rows != expected_rows:
        return f"{given_rows} rows in place of {expected_rows}"
    if given_digest != expected_digest:
        return "other values, or another order" if query.ordered else "other values"
    for name in floats:
        # The deviation of one value is empty, or NaN in ClickHouse.
        given, expected = (f"coalesce({side}.{name}, 'NaN')" for side in ["given", "expected"])
        allowed = f"{TOLERANCE} * greatest(1, abs({expected}))"
        wrong = connection.execute(
            f"""SELECT {given}, {expected} FROM given JOIN expected USING (digest)
                WHERE isnan({given}) != isnan({expected}) OR abs({given} - {expected}) > {allowed}
                LIMIT 1"""
        ).fetchone()
        if wrong:
            return f"{wrong[0]} in place of {wrong[1]} in {name}"
    return None


if __name__ == "__main__":
    try:
        sys.exit(difference(QUERIES[sys.argv[1]], Path(sys.argv[2]), Path(sys.argv[3])))
    except duckdb.Error as error:
        sys.exit(" ".join(f"unreadable: {error}".split())[:200])
