"""Checks Overspill against pyarrow and DuckDB on each Parquet file of a folder.

    compare.py OVERSPILL FOLDER

Overspill must read the values that pyarrow reads. It then writes the file again, directly and
through a sort, and both other programs must find the same values there as in the original.
"""

import json
import math
import subprocess
import sys
import tempfile
import uuid
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

DUCKDB = duckdb.connect(config={"autoinstall_known_extensions": False}).execute(
    "set TimeZone = UTC"
)

# pyarrow refuses the first file, and overflows on the second, whose description has these values.
KNOWN_ROWS: dict[str, list[dict[str, Any]]] = {
    "incorrect_map_schema.parquet": [{"my_map": {"parent": "another", "name": "report"}}],
    "int96_from_spark.parquet": [
        {"a": "2024-01-01T20:34:56.123456"},
        {"a": "2024-01-01T01:00:00"},
        {"a": "9999-12-31T03:00:00"},
        {"a": "2024-12-30T23:00:00"},
        {"a": None},
        {"a": "+290000-12-30T23:00:00"},
    ],
}


def without_times(kind: pa.DataType) -> pa.DataType:
    """The type with integers for its times, since Python's own have too small a range."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(without_times(field.type)) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(without_times(kind.key_type), without_times(kind.item_type))
    if pa.types.is_nested(kind):
        return pa.list_(without_times(kind.value_type))
    if pa.types.is_temporal(kind):
        return pa.int32() if kind.bit_width == 32 else pa.int64()
    return kind


def read_with_pyarrow(path: Path) -> tuple[pa.DataType, list[Any]]:
    table = pq.read_table(path)
    kind = pa.struct(table.schema)
    return kind, table.cast(pa.schema(without_times(kind))).to_pylist()


def read_with_duckdb(path: Path) -> list[Any] | None:
    """The texts of all values, without the sign of a NaN. They have no offset either, since DuckDB
    takes the timestamps of old writers as local, though the format says that they are in UTC."""
    texts = r"regexp_replace(columns(*)::text, '-(nan)|\+00', '\1', 'g')"
    try:
        return DUCKDB.execute(f"select {texts} from read_parquet(?)", [str(path)]).fetchall()
    except duckdb.Error:
        return None


def is_same(value: Any, kind: pa.DataType, ours: Any) -> bool:
    """Whether our JSON has the `value` that pyarrow found."""
    if value is None or ours is None:
        return value is ours
    if pa.types.is_struct(kind):
        fields = (is_same(value[it.name], it.type, ours[it.name]) for it in kind)
        return list(value) == list(ours) and all(fields)
    if pa.types.is_map(kind):
        items = (is_same(item, kind.item_type, ours[str(key)]) for key, item in value)
        return len(value) == len(ours) and all(items)
    if pa.types.is_nested(kind):
        items = (is_same(a, kind.value_type, b) for a, b in zip(value, ours, strict=True))
        return len(value) == len(ours) and all(items)
    if pa.types.is_temporal(kind):
        if pa.types.is_timestamp(kind) and ours.endswith("Z") != bool(kind.tz):
            return False
        text = f"1970-01-01T{ours}" if pa.types.is_time(kind) else ours.removesuffix("Z")
        return bool(np.datetime64(text, getattr(kind, "unit", "D")).astype(int) == value)
    if pa.types.is_floating(kind):
        number = np.dtype(f"float{kind.bit_width}").type(float(ours))
        return bool(number == value) or math.isnan(number) and math.isnan(value)
    if isinstance(kind, pa.JsonType):
        value = json.loads(value)
    elif isinstance(value, bytes):
        value = value.decode(errors="replace")
    elif isinstance(value, uuid.UUID):
        value = str(value)
    return bool(value == ours) and isinstance(value, bool) == isinstance(ours, bool)


def check(program: str, path: Path, again: Path) -> None:
    def overspill(*words: str | Path) -> list[bytes]:
        run = subprocess.run([program, *words], check=True, stdout=subprocess.PIPE)
        return run.stdout.splitlines()

    lines = overspill("cat", path, "--to", "jsonl")
    ours = [json.loads(line, parse_float=Decimal) for line in lines]
    known = KNOWN_ROWS.get(path.name)
    if known:
        assert ours == known, ours
    else:
        kind, rows = read_with_pyarrow(path)
        for row, our_row in zip(rows, ours, strict=True):
            assert is_same(row, kind, our_row), f"{row} is not {our_row}"

    for steps in [], ["then", "sample", "-n", "1000000000"]:
        overspill("cat", path, *steps, "-o", again)
        assert overspill("cat", again, "--to", "jsonl") == lines, "our copy differs"
        if not known:
            # NaN is not equal to itself, but its text is.
            assert repr(read_with_pyarrow(again)[1]) == repr(rows), "it differs for pyarrow"
            original = read_with_duckdb(path)
            assert original in (None, read_with_duckdb(again)), "it differs for DuckDB"


def main() -> None:
    program, folder = sys.argv[1:]
    paths = sorted(Path(folder).glob("*.parquet"))
    with tempfile.TemporaryDirectory() as scratch:
        for path in paths:
            print(path.name, file=sys.stderr)
            check(program, path, Path(scratch, "again.parquet"))
    print(len(paths), "files agree")


if __name__ == "__main__":
    main()
