"""Transformations that bring the keys of several RDDs together."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from overspill._native import ResultIterable
from overspill._objects.pairs import first_two
from overspill._plan import shuffle
from overspill._plan.shuffle import Merge, Side
from overspill.rdd.base import K, Partitioner, T, T_co, U, V, checked
from overspill.rdd.shuffles import Shuffles

if TYPE_CHECKING:
    from overspill.rdd import RDD


class Joins(Shuffles[T_co]):
    """Joins and set operations. The values of one key need not fit in memory."""

    def join(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, U]], numPartitions: int | None = None
    ) -> RDD[tuple[K, tuple[V, U]]]:
        """Each key with every pair of one of its values here and one in `other`."""
        return self._join(other, numPartitions, (False, False))

    def leftOuterJoin(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, U]], numPartitions: int | None = None
    ) -> RDD[tuple[K, tuple[V, U | None]]]:
        """Like `join`, with `None` for a key that `other` lacks."""
        return self._join(other, numPartitions, (False, True))

    def rightOuterJoin(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, U]], numPartitions: int | None = None
    ) -> RDD[tuple[K, tuple[V | None, U]]]:
        """Like `join`, with `None` for a key that this RDD lacks."""
        return self._join(other, numPartitions, (True, False))

    def fullOuterJoin(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, U]], numPartitions: int | None = None
    ) -> RDD[tuple[K, tuple[V | None, U | None]]]:
        """Like `join`, with `None` for a key that either lacks."""
        return self._join(other, numPartitions, (True, True))

    def cogroup(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, U]], numPartitions: int | None = None
    ) -> RDD[tuple[K, tuple[ResultIterable[V], ResultIterable[U]]]]:
        """Each key of either RDD, with its values here and its values in `other`."""
        return self._together("cogroup", [other], numPartitions, shuffle.merge_groups)

    def groupWith(
        self: Joins[tuple[K, Any]], other: RDD[tuple[K, Any]], *others: RDD[tuple[K, Any]]
    ) -> RDD[tuple[K, tuple[ResultIterable[Any], ...]]]:
        """`cogroup` for any number of RDDs."""
        return self._together("groupWith", [other, *others], None, shuffle.merge_groups)

    def subtractByKey(
        self: Joins[tuple[K, V]], other: RDD[tuple[K, Any]], numPartitions: int | None = None
    ) -> RDD[tuple[K, V]]:
        """The pairs whose key `other` lacks."""
        groups = self.cogroup(other, numPartitions)
        return groups.flatMapValues(lambda sides: () if sides[1] else sides[0])

    def subtract(self: Joins[T], other: RDD[T], numPartitions: int | None = None) -> RDD[T]:
        """The items that `other` lacks, as often as they are here."""
        return self._as_keys().subtractByKey(checked(other)._as_keys(), numPartitions).keys()

    def intersection(self: Joins[T], other: RDD[T]) -> RDD[T]:
        """The items that both have, once each."""
        return (
            self._as_keys()
            .cogroup(checked(other)._as_keys())
            .filter(lambda pair: all(pair[1]))
            .keys()
        )

    def _join(
        self, other: RDD[Any], asked: int | None, may_be_missing: tuple[bool, bool]
    ) -> RDD[Any]:
        merge = functools.partial(shuffle.merge_joined, may_be_missing)
        return self._together("join", [other], asked, merge)

    def _together(
        self, name: str, others: list[RDD[Any]], asked: int | None, merge: Merge
    ) -> RDD[Any]:
        # PySpark groups the union of the inputs, and has as many partitions as that.
        union = self._union([*others])
        partitioner = Partitioner(union._partitions(asked))
        sides = [rdd._grouped(name, partitioner) for rdd in [self._self, *others]]
        return union._merged(sides, partitioner, merge)

    def _grouped(self, name: str, partitioner: Partitioner) -> Side:
        """Its pairs, sorted into groups. A persisted RDD does that once for many joins."""
        if self._last_grouping and self._last_grouping[0] == partitioner:
            return self._last_grouping[1]
        side = self._side(name, partitioner, None, first_two)
        self._last_grouping = (partitioner, side) if self.is_cached else None
        return side
