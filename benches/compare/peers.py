"""Runs one query on one peer, inside the peers' virtual environment, and prints its seconds.

    peers.py PEER QUERY MEMORY_MIB THREADS WORK_FOLDER FILE...

A memory of 0 means no limit. The result goes to WORK_FOLDER/out.csv. The clock starts once the peer
is imported and connected. Peers get the columns' types, keep times as text, and sort only what
the question asks them to.
"""

import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

from suites.public import TPCH_Q1

TEXT, NUMBER = "text", "number"
COLUMNS = {
    "events": dict(time=TEXT, user=TEXT, url=TEXT, status=NUMBER, bytes=NUMBER, ms=NUMBER),
    "users": dict.fromkeys(["user", "name", "country", "plan", "signup"], TEXT),
    # A log read as CSV with spaces for commas, which spares the peers a regular expression.
    "access": dict.fromkeys(
        "ip ident login time zone request status bytes referer agent".split(), TEXT
    ),
}
COLUMNS["old"] = COLUMNS["new"] = COLUMNS["events"]

SQL = {
    "few-keys": "SELECT status, count(*) AS n, sum(bytes) AS total FROM events GROUP BY status",
    "many-keys": """SELECT "user", count(*) AS n, sum(bytes) AS total, max(ms) AS slowest
                    FROM events GROUP BY "user" """,
    "top-100": """SELECT url, count(*) AS n, sum(bytes) AS total
                  FROM events GROUP BY url ORDER BY n DESC, url LIMIT 100""",
    "sort": 'SELECT * FROM events ORDER BY "user"',
    "join": """SELECT e.*, name, country, plan, signup
               FROM events AS e JOIN users AS u ON e."user" = u."user" """,
    "log": """SELECT {path} AS path, count(*) AS n
              FROM access GROUP BY path ORDER BY n DESC, path LIMIT 100""",
    "top-3-each": """SELECT * FROM events QUALIFY
                     row_number() OVER (PARTITION BY "user" ORDER BY bytes DESC, time) <= 3""",
    "running-sum": """SELECT *, sum(bytes) OVER (PARTITION BY "user" ORDER BY time, bytes
                                                 ROWS UNBOUNDED PRECEDING) FROM events""",
    "visits": """SELECT * EXCLUDE starts, sum(starts) OVER w FROM (
                     SELECT *, coalesce(time::TIMESTAMP - lag(time::TIMESTAMP) OVER w
                                        > INTERVAL 30 MINUTE, true)::INTEGER AS starts
                     FROM events WINDOW w AS (PARTITION BY "user" ORDER BY time))
                 WINDOW w AS (PARTITION BY "user" ORDER BY time)""",
    "diff": """WITH pairs AS MATERIALIZED (
                   SELECT o, n FROM old AS o FULL JOIN new AS n
                   ON o."user" = n."user" AND o.time = n.time WHERE o IS DISTINCT FROM n)
               SELECT if(n.time IS NULL, 'removed', 'before'), unnest(o) FROM pairs
               WHERE o.time IS NOT NULL UNION ALL
               SELECT if(o.time IS NULL, 'added', 'after'), unnest(n) FROM pairs
               WHERE n.time IS NOT NULL""",
    "q1": TPCH_Q1.sql,
    "sort-items": "SELECT * FROM lineitem ORDER BY l_partkey",
    "copy-items": "FROM lineitem",
    "copy-events": "FROM events",
}
# These are answered in WORK_FOLDER/out.parquet. The peer finds the types of a CSV file by itself.
TO_PARQUET = {"sort-items", "copy-items", "copy-events"}
PATH_OF_REQUEST = "split_part(split_part(request, ' ', 2), '?', 1)"


class Task(NamedTuple):
    query: str
    memory: int
    threads: int
    spill: str
    output: str
    # The file of each table.
    tables: dict


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


def typed(table, text, number):
    return {name: text if kind == TEXT else number for name, kind in COLUMNS[table].items()}


def duckdb(task):
    import duckdb

    settings = {"threads": task.threads, "temp_directory": task.spill}
    settings["preserve_insertion_order"] = False
    if task.memory:
        settings["memory_limit"] = f"{task.memory}B"
    connection = duckdb.connect(config=settings)
    connection.execute("SET enable_progress_bar = false")

    def run():
        for table, path in task.tables.items():
            if path.endswith(".parquet") or task.query in TO_PARQUET:
                connection.execute(f"CREATE VIEW {table} AS FROM {quoted(path)}")
                continue
            source = f"{quoted(path)}, columns = {typed(table, 'VARCHAR', 'INTEGER')}"
            if path.endswith(".jsonl"):
                scan = f"read_ndjson({source})"
            else:
                layout = "delim = ' ', header = false" if table == "access" else "header = true"
                scan = f"read_csv({source}, auto_detect = false, {layout})"
            connection.execute(f"CREATE VIEW {table} AS FROM {scan}")
        query = SQL[task.query].format(path=PATH_OF_REQUEST)
        output, form = task.output, "csv"
        if task.query in TO_PARQUET:
            output, form = output.removesuffix("csv") + "parquet", "parquet, COMPRESSION zstd"
        connection.execute(f"COPY ({query}) TO {quoted(output)} (FORMAT {form})")

    return run


def clickhouse(task):
    from chdb.session import Session

    session = Session(task.spill)
    # ClickHouse advises spilling at half the memory. No hard cap is set, so it never fails on one.
    settings = {
        "max_threads": task.threads,
        "max_parsing_threads": task.threads,
        "max_bytes_before_external_group_by": task.memory // 2,
        "max_bytes_before_external_sort": task.memory // 2,
        "max_bytes_ratio_before_external_group_by": 0,
        "max_bytes_ratio_before_external_sort": 0,
        "storage_file_read_method": "'pread'",
        "join_algorithm": "'full_sorting_merge'",
    }
    session.query("SET " + ", ".join(f"{name} = {value}" for name, value in settings.items()))

    def scan(table, path):
        if table == "access":
            return f"file({quoted(path)}, LineAsString)"
        columns = ", ".join(map(" ".join, typed(table, "String", "UInt32").items()))
        return f"file({quoted(path)}, CSVWithNames, '{columns}')"

    def run():
        query = SQL[task.query].format(path="cutQueryString(splitByChar(' ', line, 7)[7])")
        for table, path in task.tables.items():
            query = query.replace(f" {table} ", f" {scan(table, path)} ")
        session.query(f"INSERT INTO FUNCTION file({quoted(task.output)}, CSVWithNames) {query}")

    return run


def datafusion(task):
    os.environ["TOKIO_WORKER_THREADS"] = str(task.threads)
    import pyarrow
    from datafusion import RuntimeEnvBuilder, SessionConfig, SessionContext

    config = SessionConfig().with_target_partitions(task.threads)
    # Its merge join can spill.
    config = config.set("datafusion.optimizer.prefer_hash_join", "false")
    runtime = RuntimeEnvBuilder().with_disk_manager_specified(task.spill)
    context = SessionContext(config, runtime.with_fair_spill_pool(task.memory))

    def run():
        for table, path in task.tables.items():
            schema = pyarrow.schema(typed(table, pyarrow.string(), pyarrow.int32()))
            layout = dict(delimiter=" ", has_header=False) if table == "access" else {}
            context.register_csv(table, path, schema, file_extension=Path(path).suffix, **layout)
        query = SQL[task.query].format(path=PATH_OF_REQUEST)
        target = f"{quoted(task.output)} STORED AS CSV"
        options = "'format.has_header' 'true'"
        context.sql(f"COPY ({query}) TO {target} OPTIONS ({options})").collect()

    return run


def polars(task):
    os.environ.update(POLARS_MAX_THREADS=str(task.threads), POLARS_OOC_SPILL_DIR=task.spill)
    if task.memory:
        os.environ["POLARS_OOC_MEMORY_BUDGET_MB"] = str(task.memory // 10**6)
    import polars as pl

    def scan(table):
        layout = dict(separator=" ", has_header=False) if table == "access" else {}
        return pl.scan_csv(task.tables[table], schema=typed(table, pl.String, pl.Int32), **layout)

    def top(frame, key):
        return frame.sort("len", key, descending=[True, False]).head(100)

    total = pl.col("bytes").cast(pl.Int64).sum()
    url = pl.col("request").str.split_exact(" ", 1).struct[1]
    path = url.str.split_exact("?", 0).struct[0].alias("path")
    queries = {
        "few-keys": lambda: scan("events").group_by("status").agg(pl.len(), total),
        "many-keys": lambda: scan("events").group_by("user").agg(pl.len(), total, pl.max("ms")),
        "top-100": lambda: top(scan("events").group_by("url").agg(pl.len(), total), "url"),
        "sort": lambda: scan("events").sort("user"),
        "join": lambda: scan("events").join(scan("users"), on="user"),
        "log": lambda: top(scan("access").select(path).group_by("path").len(), "path"),
    }
    ordered = task.query in ("top-100", "sort", "log")
    return lambda: queries[task.query]().sink_csv(
        task.output, maintain_order=ordered, engine="streaming"
    )


def main(peer, query, memory_mib, threads, work, *files):
    spill = Path(work, "spill")
    spill.mkdir()
    tables = {Path(file).name.partition(".")[0]: file for file in files}
    task = Task(query, int(memory_mib) << 20, int(threads), str(spill), f"{work}/out.csv", tables)
    try:
        run = {f.__name__: f for f in [duckdb, clickhouse, datafusion, polars]}[peer](task)
        start = time.perf_counter()
        run()
        print(time.perf_counter() - start)
    except Exception as error:
        sys.exit(" ".join(f"{type(error).__name__}: {error}".split())[:200])


if __name__ == "__main__":
    main(*sys.argv[1:])
