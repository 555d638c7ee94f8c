"""PySpark's RDD API on one machine, with no JVM, inside a memory ceiling.

`docs/python.md` has the settings, and each difference from PySpark.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from overspill._alias import alias_pyspark
    from overspill.accumulators import Accumulator, AccumulatorParam
    from overspill.broadcast import Broadcast
    from overspill.conf import SparkConf
    from overspill.context import SparkContext
    from overspill.files import SparkFiles
    from overspill.rdd import RDD, RDDBarrier
    from overspill.serializers import CPickleSerializer, MarshalSerializer
    from overspill.sql import HiveContext, Row, SQLContext
    from overspill.statcounter import StatCounter
    from overspill.status import SparkJobInfo, SparkStageInfo, StatusTracker
    from overspill.storagelevel import StorageLevel
    from overspill.taskcontext import BarrierTaskContext, BarrierTaskInfo, TaskContext
    from overspill.util import InheritableThread, inheritable_thread_target
    from overspill.version import __version__

__all__ = [
    "RDD",
    "Accumulator",
    "AccumulatorParam",
    "BarrierTaskContext",
    "BarrierTaskInfo",
    "Broadcast",
    "CPickleSerializer",
    "HiveContext",
    "InheritableThread",
    "MarshalSerializer",
    "RDDBarrier",
    "Row",
    "SQLContext",
    "SparkConf",
    "SparkContext",
    "SparkFiles",
    "SparkJobInfo",
    "SparkStageInfo",
    "StatCounter",
    "StatusTracker",
    "StorageLevel",
    "TaskContext",
    "__version__",
    "alias_pyspark",
    "inheritable_thread_target",
]

#: The modules that define those names. They are imported on demand, since a worker needs few.
_HOMES = {
    "_alias": ["alias_pyspark"],
    "accumulators": ["Accumulator", "AccumulatorParam"],
    "broadcast": ["Broadcast"],
    "conf": ["SparkConf"],
    "context": ["SparkContext"],
    "files": ["SparkFiles"],
    "rdd": ["RDD", "RDDBarrier"],
    "serializers": ["CPickleSerializer", "MarshalSerializer"],
    "sql": ["HiveContext", "Row", "SQLContext"],
    "statcounter": ["StatCounter"],
    "status": ["SparkJobInfo", "SparkStageInfo", "StatusTracker"],
    "storagelevel": ["StorageLevel"],
    "taskcontext": ["BarrierTaskContext", "BarrierTaskInfo", "TaskContext"],
    "util": ["InheritableThread", "inheritable_thread_target"],
    "version": ["__version__"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES or name in ("errors", "resultiterable"):
            return importlib.import_module(f"overspill.{name}")
        if name == "cloudpickle":
            return importlib.import_module(name)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"overspill.{home}"), name)
        raise AttributeError(f"module 'overspill' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
