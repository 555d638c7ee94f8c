"""The input files: their names, layouts, and the column types that peers are given."""

from enum import Enum, auto
from typing import NamedTuple


class Type(Enum):
    TEXT = auto()
    # An integer under 128.
    BYTE = auto()
    INTEGER = auto()
    FLOAT = auto()
    # In a result: a number that is copied from the input, so that only its spelling may differ.
    DECIMAL = auto()
    DATE = auto()
    # An object in JSON, with the members of `REQUEST`.
    REQUEST = auto()


class Table(NamedTuple):
    file: str
    columns: dict[str, Type]
    header: bool = True
    delimiter: str = ","
    # Whether any field is in quotes. Peers read faster when told that none is.
    quoted: bool = False

    @property
    def name(self) -> str:
        """Its name in SQL."""
        return self.file.partition(".")[0].replace("-", "_")

    @property
    def is_json(self) -> bool:
        return self.file.endswith(".jsonl")


def columns(listing: str, prefix: str = "") -> dict[str, Type]:
    """Reads `name:type name ...`. A name with no type is text."""
    pairs = (item.partition(":") for item in listing.split())
    return {prefix + name: Type[kind.upper() or "TEXT"] for name, _, kind in pairs}


GROUP_BY = Table(
    "groupby.csv",
    columns("id1 id2 id3 id4:byte id5:byte id6:integer v1:byte v2:byte v3:float"),
)
GROUP_BY_QUOTED = Table("groupby-quoted.csv", GROUP_BY.columns, quoted=True)

JOIN_KEYS = "id1:integer id2:integer id3:integer id4 id5 id6"
JOIN_LEFT = Table("join-left.csv", columns(f"{JOIN_KEYS} v1:float"))
JOIN_MEDIUM = Table("join-medium.csv", columns("id1:integer id2:integer id4 id5 v2:float"))
JOIN_BIG = Table("join-big.csv", columns(f"{JOIN_KEYS} v2:float"))

WEATHER = Table("weather.csv", columns("station temperature:float"), header=False, delimiter=";")
RECORDS = Table("records.csv", columns("key payload"), header=False)

VISITS = Table("visits.csv", columns("device status:integer bytes:integer ms:float"))
# Peers are told only of the members that the query reads, which lets them skip the others.
REQUESTS = Table("requests.jsonl", columns("req:request"), header=False)
REQUEST = columns("status:integer ms:float")


def tpch(name: str, listing: str) -> Table:
    return Table(f"{name}.csv", columns(listing, prefix=f"{name[0]}_"), quoted=True)


LINEITEM = tpch(
    "lineitem",
    """orderkey:integer partkey:integer suppkey:integer linenumber:byte quantity:byte
    extendedprice:float discount:float tax:float returnflag linestatus shipdate:date
    commitdate:date receiptdate:date shipinstruct shipmode comment""",
)
ORDERS = tpch(
    "orders",
    """orderkey:integer custkey:integer orderstatus totalprice:float orderdate:date
    orderpriority clerk shippriority:byte comment""",
)
CUSTOMER = tpch(
    "customer", "custkey:integer name address nationkey:byte phone acctbal:float mktsegment comment"
)
SUPPLIER = tpch(
    "supplier", "suppkey:integer name address nationkey:byte phone acctbal:float comment"
)
TPCH = [LINEITEM, ORDERS, CUSTOMER, SUPPLIER]
