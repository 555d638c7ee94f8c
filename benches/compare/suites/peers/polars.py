"""Polars, through its lazy API."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from ..tables import REQUEST, Table, Type
from . import Task
from .polars_queries import QUERIES

TYPES = {
    Type.TEXT: pl.String(),
    Type.BYTE: pl.Int8(),
    Type.INTEGER: pl.Int32(),
    Type.FLOAT: pl.Float64(),
    # ISO dates compare rightly as text, and parsing them saves no time.
    Type.DATE: pl.String(),
}
TYPES[Type.REQUEST] = pl.Struct({name: TYPES[kind] for name, kind in REQUEST.items()})


def scan(table: Table, path: Path) -> pl.LazyFrame:
    schema = {name: TYPES[kind] for name, kind in table.columns.items()}
    if table.is_json:
        return pl.scan_ndjson(path, schema=schema)
    quote = '"' if table.quoted else None
    return pl.scan_csv(
        path, schema=schema, has_header=table.header, separator=table.delimiter, quote_char=quote
    )


def prepare(task: Task) -> Callable[[], None]:
    def run() -> None:
        result = QUERIES[task.query.name](*(scan(*source) for source in task.inputs))
        result.sink_csv(
            task.output,
            include_header=task.query.header,
            maintain_order=task.query.ordered,
            engine="streaming",
        )

    return run
