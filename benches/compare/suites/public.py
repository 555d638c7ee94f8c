"""Jobs derived from db-benchmark, the One Billion Row Challenge, TPC-H and the Sort Benchmark."""

from . import tables
from .query import Query
from .tables import columns

TPCH_Q1 = Query(
    "tpch-q1",
    [tables.LINEITEM],
    """filter 'l_shipdate <= "1998-09-02"' {0}
       then group --by l_returnflag,l_linestatus
       --agg 'sum(l_quantity),sum(l_extendedprice)'
       --agg 'sum(l_extendedprice * (1 - l_discount)) as discounted'
       --agg 'sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) as charged'
       --agg 'mean(l_quantity),mean(l_extendedprice),mean(l_discount),count'""",
    """SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice),
              sum(l_extendedprice * (1 - l_discount)),
              sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)),
              avg(l_quantity), avg(l_extendedprice), avg(l_discount), count(*)
       FROM lineitem WHERE l_shipdate <= DATE '1998-09-02'
       GROUP BY l_returnflag, l_linestatus ORDER BY l_returnflag, l_linestatus""",
    columns(
        """flag status quantity price:float discounted:float charged:float
        mean_quantity:float mean_price:float mean_discount:float count"""
    ),
    ordered=True,
)

TPCH_Q3 = Query(
    "tpch-q3",
    [tables.LINEITEM, tables.ORDERS, tables.CUSTOMER],
    """join {0} {1} --on l_orderkey --right-on o_orderkey
       then join {2} --on o_custkey --right-on c_custkey
       then filter
       'c_mktsegment == "BUILDING" and o_orderdate < "1995-03-15" and l_shipdate > "1995-03-15"'
       then group --by l_orderkey,o_orderdate,o_shippriority
       --agg 'sum(l_extendedprice * (1 - l_discount)) as revenue'
       then sort --by revenue:desc,o_orderdate then head -n 10""",
    """SELECT l_orderkey, o_orderdate, o_shippriority,
              sum(l_extendedprice * (1 - l_discount)) AS revenue
       FROM lineitem JOIN (
           SELECT o_orderkey, o_orderdate, o_shippriority
           FROM orders JOIN customer ON o_custkey = c_custkey
           WHERE c_mktsegment = 'BUILDING' AND o_orderdate < DATE '1995-03-15'
       ) AS early ON l_orderkey = o_orderkey
       WHERE l_shipdate > DATE '1995-03-15'
       GROUP BY l_orderkey, o_orderdate, o_shippriority
       ORDER BY revenue DESC, o_orderdate, l_orderkey LIMIT 10""",
    columns("orderkey date priority revenue:float"),
    ordered=True,
)

# The grouping comes first, as it does in the subquery of the original.
TPCH_Q18 = Query(
    "tpch-q18",
    [tables.LINEITEM, tables.ORDERS, tables.CUSTOMER],
    """group {0} --by l_orderkey --agg 'sum(l_quantity) as quantity'
       then join {1} --on l_orderkey --right-on o_orderkey
       then join {2} --on o_custkey --right-on c_custkey
       then filter 'quantity > 300'
       then select c_name,o_custkey,l_orderkey,o_orderdate,o_totalprice,quantity
       then sort --by o_totalprice:desc,o_orderdate then head -n 100""",
    """SELECT c_name, o_custkey, o_orderkey, o_orderdate, o_totalprice, quantity
       FROM customer JOIN (
           SELECT o_custkey, o_orderkey, o_orderdate, o_totalprice, quantity
           FROM orders JOIN (
               SELECT l_orderkey, sum(l_quantity) AS quantity
               FROM lineitem GROUP BY l_orderkey HAVING quantity > 300
           ) AS totals ON o_orderkey = l_orderkey
       ) AS large ON c_custkey = o_custkey
       ORDER BY o_totalprice DESC, o_orderdate LIMIT 100""",
    columns("name custkey orderkey date price:decimal quantity"),
    ordered=True,
)

QUERIES = [
    Query(
        "groupby-q1",
        [tables.GROUP_BY],
        "group {0} --by id1 --agg 'sum(v1)'",
        "SELECT id1, sum(v1) FROM groupby GROUP BY id1",
        columns("id1 v1"),
    ),
    Query(
        "groupby-q3",
        [tables.GROUP_BY],
        "group {0} --by id3 --agg 'sum(v1),mean(v3)'",
        "SELECT id3, sum(v1), avg(v3) FROM groupby GROUP BY id3",
        columns("id3 v1 v3:float"),
    ),
    Query(
        "groupby-q6",
        [tables.GROUP_BY],
        "group {0} --by id4,id5 --agg 'median(v3),stddev(v3)'",
        "SELECT id4, id5, median(v3), stddev_samp(v3) FROM groupby GROUP BY id4, id5",
        columns("id4 id5 median:float stddev:float"),
        clickhouse_sql="""SELECT id4, id5, quantileExactInclusive(0.5)(v3), stddevSamp(v3)
                          FROM groupby GROUP BY id4, id5""",
    ),
    Query(
        "groupby-q10",
        [tables.GROUP_BY],
        "group {0} --by id1,id2,id3,id4,id5,id6 --agg 'sum(v3),count'",
        """SELECT id1, id2, id3, id4, id5, id6, sum(v3), count(*)
           FROM groupby GROUP BY id1, id2, id3, id4, id5, id6""",
        columns("id1 id2 id3 id4 id5 id6 v3:float count"),
    ),
    Query(
        "join-medium",
        [tables.JOIN_LEFT, tables.JOIN_MEDIUM],
        "join {0} {1} --on id2",
        """SELECT l.*, r.id1 AS id1_right, r.id4 AS id4_right, r.id5 AS id5_right, v2
           FROM join_left AS l JOIN join_medium AS r ON l.id2 = r.id2""",
        columns("id1 id2 id3 id4 id5 id6 v1:decimal id1_right id4_right id5_right v2:decimal"),
    ),
    Query(
        "join-big",
        [tables.JOIN_LEFT, tables.JOIN_BIG],
        "join {0} {1} --on id3",
        """SELECT l.*, r.id1 AS id1_right, r.id2 AS id2_right, r.id4 AS id4_right,
                  r.id5 AS id5_right, r.id6 AS id6_right, v2
           FROM join_left AS l JOIN join_big AS r ON l.id3 = r.id3""",
        columns(
            """id1 id2 id3 id4 id5 id6 v1:decimal
            id1_right id2_right id4_right id5_right id6_right v2:decimal"""
        ),
    ),
    Query(
        "1brc",
        [tables.WEATHER],
        "group {0} --no-header -d ';' --by c1 --agg 'min(c2),mean(c2),max(c2)'",
        """SELECT station, min(temperature), avg(temperature), max(temperature)
           FROM weather GROUP BY station ORDER BY station""",
        columns("station min:decimal mean:float max:decimal"),
        ordered=True,
    ),
    TPCH_Q1,
    TPCH_Q3,
    TPCH_Q18,
    Query(
        "sort-records",
        [tables.RECORDS],
        "sort {0} --no-header -d , --by c1:text",
        'SELECT * FROM records ORDER BY "key"',
        columns("key payload"),
        ordered=True,
    ),
]
