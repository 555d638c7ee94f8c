"""PySpark's RDD API on one machine, with no JVM, inside a memory ceiling.

>>> from overspill import SparkContext
>>> with SparkContext("local[*]") as sc:
...     sc.parallelize("abca").map(lambda c: (c, 1)).reduceByKey(max).count()
3
"""

from overspill.accumulators import Accumulator, AccumulatorParam
from overspill.broadcast import Broadcast
from overspill.conf import SparkConf
from overspill.context import SparkContext
from overspill.files import SparkFiles
from overspill.rdd import RDD, RDDBarrier
from overspill.serializers import CPickleSerializer, MarshalSerializer
from overspill.sql import Row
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
    "InheritableThread",
    "MarshalSerializer",
    "RDDBarrier",
    "Row",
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
    "inheritable_thread_target",
]
