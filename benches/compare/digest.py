"""Prints a digest of a result that is the same for all right answers, whatever their quoting.

    digest.py QUERY FILE_OR_FOLDER

A file is Parquet, or CSV with a header. A folder has tab-separated parts with none.
"""

import os
import sys

import duckdb

# What must come in a fixed order. Rows with equal keys may come in any order from a sort.
ORDERED = {"top-100": "#1", "log": "#1", "sort": "#2", "sort-items": "#2"}
# Numbers to ten digits, whatever their types.
ROUNDED = "coalesce(printf('%.10g', try_cast(COLUMNS(*)::TEXT AS DOUBLE)), COLUMNS(*)::TEXT)"


def main(query, path):
    parts = os.path.isdir(path)
    source = dict(path=f"{path}/part-*" if parts else path, tab="\t" if parts else ",")
    layout = f"delim = $tab, header = {not parts}, quote = '\"', all_varchar = true"
    scan = f"read_csv($path, {layout})"
    if path.endswith(".parquet"):
        scan, source = "read_parquet($path)", dict(path=path)
    if path.endswith(".parquet") or query == "q1":
        scan = f"(SELECT {ROUNDED} FROM {scan})"
    sums = [f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {scan}"]
    if query in ORDERED:
        numbered = f"SELECT row_number() OVER () AS place, {ORDERED[query]} AS key FROM {scan}"
        sums.append(f"SELECT sum(hash(place, key)) FROM ({numbered})")
    duckdb.execute("SET enable_progress_bar = false")
    print(*(value for sql in sums for value in duckdb.execute(sql, source).fetchone()))


if __name__ == "__main__":
    main(*sys.argv[1:])
