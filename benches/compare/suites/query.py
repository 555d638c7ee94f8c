"""What a job of these suites is made of."""

from typing import NamedTuple

from .tables import Table, Type


class Query(NamedTuple):
    name: str
    # The first is the main input.
    tables: list[Table]
    # The arguments of `overspill` as a shell would split them, with the files as {0}, {1} and {2}.
    command: str
    # For DuckDB and ClickHouse. The right side of each join is the one to build a hash table of.
    sql: str
    # The columns of the answer. Floats may differ by rounding errors. Where there are floats, the
    # other columns must tell the rows apart.
    result: dict[str, Type]
    # Whether the question asks for an order.
    ordered: bool = False
    # For ClickHouse, where it has no function of the same name and meaning.
    clickhouse_sql: str | None = None

    @property
    def header(self) -> bool:
        """Whether the answer has a header. Overspill writes none for CSV that has none."""
        return self.tables[0].header or self.tables[0].is_json
