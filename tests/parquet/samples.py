"""Writes one seeded table of every type into a folder, in the ways that pyarrow and DuckDB can.

samples.py FOLDER
"""

import math
import os
import random
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 1000
RANDOM = random.Random(1)

DECIMALS = [(5, 2), (15, 2), (18, 18), (20, 0), (38, 10), (38, 38)]
UNITS = {"ms": 10**3, "us": 10**6, "ns": 10**9}

COLUMNS = {
    **{f"int{bits}": pa.type_for_alias(f"int{bits}") for bits in (8, 16, 32, 64)},
    **{f"uint{bits}": pa.type_for_alias(f"uint{bits}") for bits in (8, 16, 32, 64)},
    **{f"decimal{p}_{s}": pa.decimal128(p, s) for p, s in DECIMALS},
    **{f"local_{unit}": pa.timestamp(unit) for unit in UNITS},
    **{f"utc_{unit}": pa.timestamp(unit, "UTC") for unit in UNITS},
    "huge": pa.decimal256(60, 5),
    "float": pa.float32(),
    "double": pa.float64(),
    "bool": pa.bool_(),
    "text": pa.string(),
    "binary": pa.binary(),
    "fixed": pa.binary(5),
    "uuid": pa.uuid(),
    "date": pa.date32(),
    "time_ms": pa.time32("ms"),
    "time_us": pa.time64("us"),
    "lists": pa.list_(pa.list_(pa.float64())),
    "struct": pa.struct(
        {"a": pa.string(), "b": pa.struct({"c": pa.decimal128(5, 2), "d": pa.list_(pa.binary())})}
    ),
    "by_number": pa.map_(pa.int32(), pa.list_(pa.date32())),
    "by_text": pa.map_(pa.string(), pa.struct({"x": pa.int8()})),
}


def value_of(kind: pa.DataType) -> Any:
    """A random value, which may be null or one of the type's extremes."""
    pick, below, is_a = RANDOM.choice, RANDOM.randrange, pa.types
    if below(5) == 0:
        return None
    if is_a.is_struct(kind):
        return {field.name: value_of(field.type) for field in kind}
    if is_a.is_map(kind):
        keys: list[Any] = [-1, 7] if is_a.is_integer(kind.key_type) else ["", 'a"b']
        return [(key, value_of(kind.item_type)) for key in keys[: below(3)]]
    if is_a.is_list(kind):
        return [value_of(kind.value_type) for _ in range(below(4))]
    if is_a.is_integer(kind):
        least = -(2 ** (kind.bit_width - 1)) if is_a.is_signed_integer(kind) else 0
        return pick([least, least + 2**kind.bit_width - 1, below(99)])
    if is_a.is_decimal(kind):
        return Decimal(f"{pick('+-')}{below(10 ** below(kind.precision + 1))}e-{kind.scale}")
    if is_a.is_floating(kind):
        return pick(
            [0.0, -0.0, math.nan, -math.inf, 1e30, 1e-30, RANDOM.random(), below(999) / 100]
        )
    if is_a.is_timestamp(kind):
        return below(-2 * 10**9, 4 * 10**9) * UNITS[kind.unit] + pick([0, below(UNITS[kind.unit])])
    if is_a.is_time(kind):
        return below(86_400 * UNITS[kind.unit])
    others: dict[pa.DataType, Callable[[], Any]] = {
        pa.bool_(): lambda: pick([False, True]),
        pa.date32(): lambda: below(-700_000, 2_900_000),
        pa.string(): lambda: pick(["", "NA", "007", 'é"\\\n,x', "x" * below(200)]),
        pa.binary(): lambda: RANDOM.randbytes(below(9)),
    }
    return others[kind]() if kind in others else RANDOM.randbytes(kind.byte_width)


def main() -> None:
    os.chdir(sys.argv[1])
    columns = {name: [value_of(kind) for _ in range(ROWS)] for name, kind in COLUMNS.items()}
    table = pa.table(columns, pa.schema(COLUMNS))
    small_pages = {"data_page_size": 999, "write_batch_size": 77, "row_group_size": 700}
    for number, codec in enumerate(["none", "snappy", "gzip", "brotli", "lz4", "zstd"]):
        pq.write_table(
            table,
            f"{codec}.parquet",
            compression=codec,
            data_page_version=["2.0", "1.0"][number % 2],
            dictionary_pagesize_limit=500,
            write_page_checksum=True,
            store_decimal_as_integer=codec == "zstd",
            **small_pages,
        )
    encodings = {
        **{name: "DELTA_BINARY_PACKED" for name in COLUMNS if "int" in name},
        **dict.fromkeys(["text", "fixed"], "DELTA_BYTE_ARRAY"),
        **dict.fromkeys(["float", "double", "decimal15_2"], "BYTE_STREAM_SPLIT"),
        "binary": "DELTA_LENGTH_BYTE_ARRAY",
        "bool": "RLE",
    }
    pq.write_table(
        table, "encodings.parquet", use_dictionary=False, column_encoding=encodings, **small_pages
    )
    pq.write_table(table.slice(0, 0), "empty.parquet")
    times = table.select([f"local_{unit}" for unit in UNITS])
    pq.write_table(times, "int96.parquet", use_deprecated_int96_timestamps=True)

    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    query = "select * exclude (huge, utc_ns), '{\"a\":1}'::json as json from 'snappy.parquet'"
    for version in "V1", "V2":
        connection.sql(f"copy ({query}) to 'duckdb_{version}.parquet' (parquet_version {version})")


if __name__ == "__main__":
    main()
