"""The little of `pyspark.sql` that RDD programs start from."""

from overspill.sql.session import SparkSession
from overspill.sql.types import Row

__all__ = ["Row", "SparkSession"]


def __getattr__(name: str) -> object:
    if name in ("functions", "SQLContext", "HiveContext", "DataFrame", "Column", "Window"):
        raise ImportError(f"pyspark.sql.{name} needs a JVM: Overspill has only PySpark's RDD API")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
