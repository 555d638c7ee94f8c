"""ClickHouse, embedded as chdb."""

import re
from collections.abc import Callable
from pathlib import Path

from chdb.session import Session

from ..tables import REQUEST, Table, Type
from . import Task, literal

TYPES = {
    Type.TEXT: "String",
    Type.BYTE: "UInt8",
    Type.INTEGER: "UInt32",
    Type.FLOAT: "Float64",
    Type.DATE: "Date",
}
TYPES[Type.REQUEST] = f"Tuple({', '.join(f'{n} {TYPES[t]}' for n, t in REQUEST.items())})"


def csv_format(header: bool) -> str:
    return "CSVWithNames" if header else "CSV"


def scan(table: Table, path: Path) -> str:
    types = ", ".join(f"{name} {TYPES[kind]}" for name, kind in table.columns.items())
    layout = "JSONEachRow" if table.is_json else csv_format(table.header)
    return f"file({literal(path)}, {layout}, {literal(types)})"


def prepare(task: Task) -> Callable[[], None]:
    session = Session(str(task.scratch))
    settings = {
        "max_threads": task.threads,
        "max_parsing_threads": task.threads,
        "max_bytes_ratio_before_external_group_by": 0,
        "max_bytes_ratio_before_external_sort": 0,
        "storage_file_read_method": "pread",
        "join_algorithm": "parallel_hash",
        # The queries have their joins in the best order.
        "query_plan_join_swap_table": "false",
        "query_plan_optimize_join_order_limit": 0,
        "input_format_csv_detect_header": 0,
        # This holds for the result too.
        "format_csv_delimiter": task.query.tables[0].delimiter,
    }
    session.query("SET " + ", ".join(f"{name} = {literal(v)}" for name, v in settings.items()))

    sql = task.query.clickhouse_sql or task.query.sql
    scans = {table.name: scan(table, path) for table, path in task.inputs}

    def with_scan(match: re.Match[str]) -> str:
        return f"{match[1]} {scans[match[2]]}{match[3] or f' AS {match[2]}'}"

    sql = re.sub(r"(FROM|JOIN) (\w+)( AS \w+)?", with_scan, sql)
    target = f"file({literal(task.output)}, {csv_format(task.query.header)})"

    def run() -> None:
        session.query(f"INSERT INTO FUNCTION {target} {sql}")

    return run
