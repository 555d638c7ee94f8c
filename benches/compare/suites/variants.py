"""Other queries of the public suite's kinds, which show whether its results carry over."""

from . import tables
from .query import Query
from .tables import columns

QUERIES = [
    Query(
        "wide-key",
        [tables.VISITS],
        "group {0} --by device --agg 'count,sum(bytes),mean(ms)'",
        "SELECT device, count(*), sum(bytes), avg(ms) FROM visits GROUP BY device",
        columns("device count bytes ms:float"),
    ),
    Query(
        "two-integer-keys",
        [tables.LINEITEM],
        "group {0} --by l_partkey,l_suppkey --agg 'count,sum(l_quantity)'",
        """SELECT l_partkey, l_suppkey, count(*), sum(l_quantity)
           FROM lineitem GROUP BY l_partkey, l_suppkey""",
        columns("partkey suppkey count quantity"),
    ),
    Query(
        "date-key",
        [tables.LINEITEM],
        "group {0} --by l_shipdate --agg 'min(l_comment),max(l_comment)'",
        "SELECT l_shipdate, min(l_comment), max(l_comment) FROM lineitem GROUP BY l_shipdate",
        columns("date min max"),
    ),
    Query(
        "quoted-q3",
        [tables.GROUP_BY_QUOTED],
        "group {0} --by id3 --agg 'sum(v1),mean(v3)'",
        "SELECT id3, sum(v1), avg(v3) FROM groupby_quoted GROUP BY id3",
        columns("id3 v1 v3:float"),
    ),
    Query(
        "nested-json",
        [tables.REQUESTS],
        "group {0} --by req.status --agg 'count,mean(req.ms),max(req.ms)'",
        "SELECT req.status, count(*), avg(req.ms), max(req.ms) FROM requests GROUP BY req.status",
        columns("status count mean:float max:decimal"),
    ),
    Query(
        "distinct-text",
        [tables.GROUP_BY],
        "group {0} --by id1 --agg 'count_distinct(id3)'",
        "SELECT id1, count(DISTINCT id3) FROM groupby GROUP BY id1",
        columns("id1 count"),
    ),
    Query(
        "distinct-integer",
        [tables.GROUP_BY],
        "group {0} --by id1 --agg 'count_distinct(id6)'",
        "SELECT id1, count(DISTINCT id6) FROM groupby GROUP BY id1",
        columns("id1 count"),
    ),
    Query(
        "median",
        [tables.GROUP_BY],
        "group {0} --agg 'median(v3)'",
        "SELECT median(v3) FROM groupby",
        columns("median:float"),
        ordered=True,
        clickhouse_sql="SELECT quantileExactInclusive(0.5)(v3) FROM groupby",
    ),
    Query(
        "small-join-group",
        [tables.LINEITEM, tables.SUPPLIER],
        """join {0} {1} --on l_suppkey --right-on s_suppkey
           then group --by s_nationkey --agg 'count,sum(l_extendedprice)'""",
        """SELECT s_nationkey, count(*), sum(l_extendedprice)
           FROM lineitem JOIN supplier ON l_suppkey = s_suppkey GROUP BY s_nationkey""",
        columns("nation count price:float"),
    ),
    Query(
        "join-filter-group",
        [tables.LINEITEM, tables.ORDERS],
        """join {0} {1} --on l_orderkey --right-on o_orderkey
           then filter 'l_shipmode in ("MAIL", "SHIP") and o_orderdate >= "1997-01-01"'
           then group --by o_orderpriority --agg 'count,sum(l_extendedprice)'""",
        """SELECT o_orderpriority, count(*), sum(l_extendedprice)
           FROM lineitem JOIN orders ON l_orderkey = o_orderkey
           WHERE l_shipmode IN ('MAIL', 'SHIP') AND o_orderdate >= DATE '1997-01-01'
           GROUP BY o_orderpriority""",
        columns("priority count price:float"),
    ),
]
