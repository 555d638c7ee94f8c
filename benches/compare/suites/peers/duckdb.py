"""DuckDB, whose answers are the reference for all others."""

from collections.abc import Callable
from pathlib import Path

import duckdb

from ..tables import REQUEST, Table, Type
from . import Task, literal

TYPES = {
    Type.TEXT: "VARCHAR",
    Type.BYTE: "TINYINT",
    Type.INTEGER: "INTEGER",
    Type.FLOAT: "DOUBLE",
    Type.DATE: "DATE",
}
TYPES[Type.REQUEST] = f"STRUCT({', '.join(f'{n} {TYPES[t]}' for n, t in REQUEST.items())})"


def scan(table: Table, path: Path) -> str:
    types = {name: TYPES[kind] for name, kind in table.columns.items()}
    source = f"{literal(path)}, columns = {types}"
    if table.is_json:
        return f"read_ndjson({source})"
    quote = literal('"' if table.quoted else "")
    layout = f"delim = '{table.delimiter}', header = {table.header}, quote = {quote}"
    return f"read_csv({source}, auto_detect = false, {layout}, escape = {quote})"


def prepare(task: Task) -> Callable[[], None]:
    connection = duckdb.connect()
    settings = {
        "threads": task.threads,
        "temp_directory": task.scratch,
        "preserve_insertion_order": False,
        "enable_progress_bar": False,
        "autoinstall_known_extensions": False,
        # The queries have their joins in the best order. A CSV file has no statistics to find it.
        "disabled_optimizers": "join_order,build_side_probe_side",
    }
    for name, value in settings.items():
        connection.execute(f"SET {name} = {literal(value)}")

    def run() -> None:
        for table, path in task.inputs:
            connection.execute(f"CREATE VIEW {table.name} AS FROM {scan(table, path)}")
        target = f"{literal(task.output)} (FORMAT csv, HEADER {task.query.header})"
        connection.execute(f"COPY ({task.query.sql}) TO {target}")

    return run
