"""Writes one input file, which appears whole or not at all. Its name says which.

python -m suites.generate PATH SCALE
"""

import subprocess
import sys
from pathlib import Path

from . import tables
from .data import db_benchmark, records, weather, web
from .data.columns import as_bytes

TPCH_SCALE_FACTOR = 1.5

GENERATORS = [
    (tables.GROUP_BY, db_benchmark.group_by),
    (tables.GROUP_BY_QUOTED, db_benchmark.group_by_quoted),
    (tables.JOIN_LEFT, db_benchmark.join_left),
    (tables.JOIN_MEDIUM, db_benchmark.join_medium),
    (tables.JOIN_BIG, db_benchmark.join_big),
    (tables.WEATHER, weather.temperatures),
    (tables.RECORDS, records.records),
    (tables.VISITS, web.visits),
    (tables.REQUESTS, web.requests),
]


def main(path: Path, scale: float) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        if any(table.file == path.name for table in tables.TPCH):
            tpchgen = Path(sys.executable).with_name("tpchgen-cli")
            settings = ["--scale-factor", f"{TPCH_SCALE_FACTOR * scale:g}", "--tables", path.stem]
            subprocess.run([tpchgen, "csv", *settings, "--stdout", "-q"], stdout=file, check=True)
        else:
            table, generator = {pair[0].file: pair for pair in GENERATORS}[path.name]
            if table.header:
                quote = '"' if table.quoted else ""
                names = table.delimiter.join(quote + name + quote for name in table.columns)
                file.write(f"{names}\n".encode())
            for lines in generator(scale):
                file.write(as_bytes(lines))
    partial.rename(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
