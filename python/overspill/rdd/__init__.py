"""`RDD`. Its methods are in a chain of classes, from `base` to `saving`, one for each kind."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NoReturn

from overspill._native import portable_hash
from overspill.errors import NeedsJvm
from overspill.rdd.base import Partitioner, T, T_co, U
from overspill.rdd.saving import Saving
from overspill.rdd.statistics import BoundedFloat

__all__ = ["RDD", "BoundedFloat", "Partitioner", "PipelinedRDD", "RDDBarrier", "portable_hash"]


class RDD(Saving[T_co]):
    """A lazy collection in partitions, made by a `SparkContext` or from other RDDs.

    A transformation only describes work. An action, such as `collect` or `saveAsTextFile`, runs it.
    """

    _profile: object = None

    def barrier(self) -> RDDBarrier[T_co]:
        """For a step whose tasks wait for each other through `BarrierTaskContext`."""
        return RDDBarrier(self)

    def withResources(self, profile: object) -> RDD[T_co]:
        """Notes `profile`, which has no effect."""
        self._profile = profile
        return self

    def getResourceProfile(self) -> object:
        """What `withResources` was given, or `None`."""
        return self._profile

    def toDF(self, schema: object = None, sampleRatio: float | None = None) -> NoReturn:
        """Raises `NeedsJvm`."""
        raise NeedsJvm("a DataFrame")


#: PySpark's class for an RDD after narrow steps.
PipelinedRDD = RDD


class RDDBarrier(Generic[T]):
    """An RDD whose next step may call `BarrierTaskContext.barrier`."""

    def __init__(self, rdd: RDD[T]) -> None:
        self.rdd = rdd

    def mapPartitions(
        self, f: Callable[[Iterator[T]], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """The same as `RDD.mapPartitions`."""
        return self.rdd.mapPartitions(f, preservesPartitioning)

    def mapPartitionsWithIndex(
        self, f: Callable[[int, Iterator[T]], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """The same as `RDD.mapPartitionsWithIndex`."""
        return self.rdd.mapPartitionsWithIndex(f, preservesPartitioning)
