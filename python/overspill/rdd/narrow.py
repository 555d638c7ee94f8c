"""Transformations that need no shuffle."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from overspill._io.pipe import through
from overspill._plan import steps
from overspill._plan.narrow import AlignedUnion, Cartesian, Union, Zipped
from overspill._plan.nodes import Node
from overspill.rdd.base import Base, K, T_co, U, V, checked
from overspill.rdd.persistence import Persistence

if TYPE_CHECKING:
    from overspill.rdd import RDD


class Narrow(Persistence[T_co]):
    """Steps on items and on partitions, and RDDs side by side."""

    def map(self, f: Callable[[T_co], U], preservesPartitioning: bool = False) -> RDD[U]:
        """What `f` makes of each item."""
        return self._then((steps.MAP, f), keeps_partitioner=preservesPartitioning)

    def flatMap(
        self, f: Callable[[T_co], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """All that `f` makes of each item."""
        return self._then((steps.FLAT_MAP, f), keeps_partitioner=preservesPartitioning)

    def filter(self, f: Callable[[T_co], object]) -> RDD[T_co]:
        """The items for which `f` is true."""
        return self._then((steps.FILTER, f), keeps_partitioner=True)

    def mapPartitions(
        self, f: Callable[[Iterator[T_co]], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """What `f` makes of an iterator over each partition."""
        return self.mapPartitionsWithIndex(lambda _, items: f(items), preservesPartitioning)

    def mapPartitionsWithIndex(
        self, f: Callable[[int, Iterator[T_co]], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """Like `mapPartitions`, and `f` first gets the partition's number."""
        return self._then((steps.WHOLE, f), keeps_partitioner=preservesPartitioning)

    def mapPartitionsWithSplit(
        self, f: Callable[[int, Iterator[T_co]], Iterable[U]], preservesPartitioning: bool = False
    ) -> RDD[U]:
        """The old name of `mapPartitionsWithIndex`."""
        warnings.warn("use mapPartitionsWithIndex", FutureWarning, stacklevel=2)
        return self.mapPartitionsWithIndex(f, preservesPartitioning)

    def glom(self) -> RDD[list[T_co]]:
        """Each partition as one list, which is outside the memory budget."""
        return self.mapPartitions(lambda items: [list(items)])

    def keyBy(self, f: Callable[[T_co], K]) -> RDD[tuple[K, T_co]]:
        """Each item after the key that `f` makes of it."""
        return self._then((steps.KEY_BY, f))

    def keys(self: Narrow[tuple[K, V]]) -> RDD[K]:
        """The key of each pair."""
        return self._then((steps.KEY, None))

    def values(self: Narrow[tuple[K, V]]) -> RDD[V]:
        """The value of each pair."""
        return self._then((steps.VALUE, None))

    def mapValues(self: Narrow[tuple[K, V]], f: Callable[[V], U]) -> RDD[tuple[K, U]]:
        """Each key with what `f` makes of its value."""
        return self._then((steps.MAP_VALUES, f), keeps_partitioner=True)

    def flatMapValues(self: Narrow[tuple[K, V]], f: Callable[[V], Iterable[U]]) -> RDD[tuple[K, U]]:
        """Each key with all that `f` makes of its value."""
        return self.flatMap(lambda pair: zip(itertools.repeat(pair[0]), f(pair[1])), True)

    def union(self, other: Base[U]) -> RDD[T_co | U]:
        """The items of both."""
        return self._union([other])

    def __add__(self, other: Base[U]) -> RDD[T_co | U]:
        return self.union(other) if isinstance(other, Base) else NotImplemented

    def _union(self, others: list[Base[Any]]) -> RDD[Any]:
        others = [checked(other) for other in others]
        is_aligned = self.partitioner and all(it.partitioner == self.partitioner for it in others)
        kind = AlignedUnion if is_aligned else Union
        parents: list[Node] = []
        # A loop that adds to a union would otherwise nest them without limit.
        for slot in (rdd._sealed() for rdd in [self, *others]):
            parents += slot.inner.parents if isinstance(slot.inner, kind) else [slot]
        shuffles = max(rdd._shuffles for rdd in [self, *others])
        return self._derive(kind(parents), self.partitioner if is_aligned else None, shuffles)

    def cartesian(self, other: Base[U]) -> RDD[tuple[T_co, U]]:
        """Every pair of an item of this and one of `other`."""
        return self._derive(Cartesian(self._sealed(), checked(other)._sealed()))

    def zip(self, other: Base[U]) -> RDD[tuple[T_co, U]]:
        """Pairs of the items at the same place. Both need partitions of the same sizes."""
        counts = self.getNumPartitions(), checked(other).getNumPartitions()
        if counts[0] != counts[1]:
            raise ValueError(f"zip needs RDDs with the same number of partitions, not {counts}")
        return self._derive(Zipped(self._sealed(), other._sealed()))

    def zipWithIndex(self) -> RDD[tuple[T_co, int]]:
        """Each item with its place. This runs a job that counts the partitions."""
        starts = [0]
        if self.getNumPartitions() > 1:
            starts += itertools.accumulate(self._each("zipWithIndex", count_items))
        return self.mapPartitionsWithIndex(lambda p, items: zip(items, itertools.count(starts[p])))

    def zipWithUniqueId(self) -> RDD[tuple[T_co, int]]:
        """Each item with a number of its own. Partition `p` of `n` gives `p`, `p + n` and so on."""
        n = self.getNumPartitions()
        return self.mapPartitionsWithIndex(lambda p, items: zip(items, itertools.count(p, n)))

    def pipe(
        self, command: str, env: dict[str, str] | None = None, checkCode: bool = False
    ) -> RDD[str]:
        """The lines that `command` prints, given the items of a partition as lines.

        It gets only the variables of `env`. With `checkCode`, a status other than 0 fails the job.
        """
        return self.mapPartitions(lambda items: through(command, env or {}, checkCode, items))


def count_items(items: Iterable[object]) -> list[int]:
    """How many items there are, as the one item of a partition."""
    count = 0
    for count, _ in enumerate(items, 1):  # noqa: B007
        pass
    return [count]
