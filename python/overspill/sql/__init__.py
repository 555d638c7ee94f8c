"""The little of `pyspark.sql` that RDD programs start from."""

from typing import TYPE_CHECKING

from overspill.sql.missing import missing
from overspill.sql.session import HiveContext, SparkSession, SQLContext
from overspill.sql.types import Row

__all__ = ["HiveContext", "Row", "SQLContext", "SparkSession"]

if not TYPE_CHECKING:
    __getattr__ = missing
