"""Each query for Polars, as a function of its tables. Filters stand before the joins."""

from collections.abc import Callable

import polars as pl
from polars import LazyFrame, col

REVENUE = (col("l_extendedprice") * (1 - col("l_discount"))).alias("revenue")


def groupby_q3(rows: LazyFrame) -> LazyFrame:
    return rows.group_by("id3").agg(pl.sum("v1"), pl.mean("v3"))


def groupby_q6(rows: LazyFrame) -> LazyFrame:
    return rows.group_by("id4", "id5").agg(median=pl.median("v3"), stddev=pl.std("v3"))


def groupby_q10(rows: LazyFrame) -> LazyFrame:
    return rows.group_by("id1", "id2", "id3", "id4", "id5", "id6").agg(pl.sum("v3"), pl.len())


def stations(weather: LazyFrame) -> LazyFrame:
    value = col("temperature")
    groups = weather.group_by("station").agg(min=value.min(), mean=value.mean(), max=value.max())
    return groups.sort("station")


def tpch_q1(lineitem: LazyFrame) -> LazyFrame:
    return (
        lineitem.filter(col("l_shipdate") <= "1998-09-02")
        .group_by("l_returnflag", "l_linestatus")
        .agg(
            col("l_quantity", "l_extendedprice").sum(),
            REVENUE.sum(),
            (REVENUE * (1 + col("l_tax"))).sum().alias("charged"),
            col("l_quantity", "l_extendedprice", "l_discount").mean().name.prefix("mean_"),
            pl.len(),
        )
        .sort("l_returnflag", "l_linestatus")
    )


def tpch_q3(lineitem: LazyFrame, orders: LazyFrame, customer: LazyFrame) -> LazyFrame:
    builders = customer.filter(col("c_mktsegment") == "BUILDING")
    early = orders.filter(col("o_orderdate") < "1995-03-15")
    early = early.join(builders, left_on="o_custkey", right_on="c_custkey")
    return (
        lineitem.filter(col("l_shipdate") > "1995-03-15")
        .join(early, left_on="l_orderkey", right_on="o_orderkey")
        .group_by("l_orderkey", "o_orderdate", "o_shippriority")
        .agg(REVENUE.sum())
        .sort("revenue", "o_orderdate", "l_orderkey", descending=[True, False, False])
        .head(10)
    )


def tpch_q18(lineitem: LazyFrame, orders: LazyFrame, customer: LazyFrame) -> LazyFrame:
    totals = lineitem.group_by("l_orderkey").agg(quantity=pl.sum("l_quantity"))
    large = orders.join(
        totals.filter(col("quantity") > 300), left_on="o_orderkey", right_on="l_orderkey"
    )
    return (
        customer.join(large, left_on="c_custkey", right_on="o_custkey")
        .select("c_name", "c_custkey", "o_orderkey", "o_orderdate", "o_totalprice", "quantity")
        .sort("o_totalprice", "o_orderdate", descending=[True, False])
        .head(100)
    )


def two_integer_keys(lineitem: LazyFrame) -> LazyFrame:
    return lineitem.group_by("l_partkey", "l_suppkey").agg(pl.len(), pl.sum("l_quantity"))


def date_key(lineitem: LazyFrame) -> LazyFrame:
    return lineitem.group_by("l_shipdate").agg(min=pl.min("l_comment"), max=pl.max("l_comment"))


def nested_json(requests: LazyFrame) -> LazyFrame:
    groups = requests.unnest("req").group_by("status")
    return groups.agg(pl.len(), mean=pl.mean("ms"), max=pl.max("ms"))


def small_join_group(lineitem: LazyFrame, supplier: LazyFrame) -> LazyFrame:
    rows = lineitem.join(supplier, left_on="l_suppkey", right_on="s_suppkey")
    return rows.group_by("s_nationkey").agg(pl.len(), pl.sum("l_extendedprice"))


def join_filter_group(lineitem: LazyFrame, orders: LazyFrame) -> LazyFrame:
    recent = orders.filter(col("o_orderdate") >= "1997-01-01")
    return (
        lineitem.filter(col("l_shipmode").is_in(["MAIL", "SHIP"]))
        .join(recent, left_on="l_orderkey", right_on="o_orderkey")
        .group_by("o_orderpriority")
        .agg(pl.len(), pl.sum("l_extendedprice"))
    )


QUERIES: dict[str, Callable[..., LazyFrame]] = {
    "groupby-q1": lambda rows: rows.group_by("id1").agg(pl.sum("v1")),
    "groupby-q3": groupby_q3,
    "groupby-q6": groupby_q6,
    "groupby-q10": groupby_q10,
    "join-medium": lambda left, right: left.join(right, on="id2"),
    "join-big": lambda left, right: left.join(right, on="id3"),
    "1brc": stations,
    "tpch-q1": tpch_q1,
    "tpch-q3": tpch_q3,
    "tpch-q18": tpch_q18,
    "sort-records": lambda records: records.sort("key"),
    "wide-key": lambda rows: rows.group_by("device").agg(pl.len(), pl.sum("bytes"), pl.mean("ms")),
    "two-integer-keys": two_integer_keys,
    "date-key": date_key,
    "quoted-q3": groupby_q3,
    "nested-json": nested_json,
    "distinct-text": lambda rows: rows.group_by("id1").agg(pl.n_unique("id3")),
    "distinct-integer": lambda rows: rows.group_by("id1").agg(pl.n_unique("id6")),
    "median": lambda rows: rows.select(pl.median("v3")),
    "small-join-group": small_join_group,
    "join-filter-group": join_filter_group,
}
