"""Versions."""

from overspill._native import version

__version__ = version()

#: The release of PySpark whose behaviour this package follows. Scripts see it as `sc.version`.
SPARK_VERSION = "4.3.0"
