"""Transformations that move the items of one RDD between partitions."""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from overspill._native import ResultIterable, portable_hash
from overspill._objects.pairs import AsPair, as_pair
from overspill._plan import shuffle, steps
from overspill._plan.closures import frozen
from overspill._plan.narrow import Coalesced
from overspill._plan.order import Order
from overspill._plan.shuffle import Combiner, Merge, Merged, Placement, Side
from overspill._plan.sort import Sorted
from overspill.rdd.base import K, Partitioner, T_co, U, V
from overspill.rdd.narrow import Narrow

if TYPE_CHECKING:
    from overspill.rdd import RDD

#: A shuffle inherits the partitions of all its inputs, so a loop that joins an RDD with its own
#: result doubles them in each round. After this many shuffles in a row, there is a limit.
_LONG_LINEAGE = 8
_MOST_INHERITED = 128


def _identity(key: Any) -> Any:
    return key


class Shuffles(Narrow[T_co]):
    """Groupings, sorts and repartitioning. Each spills what does not fit the memory budget."""

    def partitionBy(
        self: Shuffles[tuple[K, V]],
        numPartitions: int | None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, V]]:
        """The same pairs, each in the partition `partitionFunc(key) % numPartitions`."""
        partitioner = self._partitioner(numPartitions, partitionFunc)
        if partitioner == self.partitioner:
            return self._self
        sink = functools.partial(shuffle.write_placed, _placement(partitioner))
        side = Side(self._store("partitionBy", self._sealed(), sink))
        return self._merged([side], partitioner, shuffle.merge_placed)

    def repartition(self, numPartitions: int) -> RDD[T_co]:
        """The same items, dealt evenly into `numPartitions`."""
        dealt: RDD[Any] = self.mapPartitionsWithIndex(
            lambda p, items: zip(itertools.count(p), items)
        )
        return dealt.partitionBy(numPartitions).values()

    def coalesce(self, numPartitions: int, shuffle: bool = False) -> RDD[T_co]:
        """At most `numPartitions`, each of neighbouring ones. `shuffle` means `repartition`."""
        if shuffle:
            return self.repartition(numPartitions)
        return self._derive(Coalesced(self._sealed(), _checked(numPartitions)))

    def combineByKey(
        self: Shuffles[tuple[K, V]],
        createCombiner: Callable[[V], U],
        mergeValue: Callable[[U, V], U],
        mergeCombiners: Callable[[U, U], U],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, U]]:
        """Each key with its values combined.

        Each partition's values are folded from left to right, and so are the partitions' results.
        That holds at every budget, so a sum of floats does not depend on it.
        """
        combiner = Combiner(createCombiner, mergeValue, mergeCombiners)
        return self._combine("combineByKey", combiner, numPartitions, partitionFunc)

    def reduceByKey(
        self: Shuffles[tuple[K, V]],
        func: Callable[[V, V], V],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, V]]:
        """Each key with its values reduced by `func`."""
        combiner = Combiner(None, func, func)
        return self._combine("reduceByKey", combiner, numPartitions, partitionFunc)

    def aggregateByKey(
        self: Shuffles[tuple[K, V]],
        zeroValue: U,
        seqFunc: Callable[[U, V], U],
        combFunc: Callable[[U, U], U],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, U]]:
        """Like `combineByKey`, starting from a copy of `zeroValue` in each partition."""
        # `deepcopy` returns what is immutable all through, and is too slow to call for every key.
        if copy.deepcopy(zeroValue) is zeroValue:
            combiner = Combiner(functools.partial(seqFunc, zeroValue), seqFunc, combFunc)
        else:
            is_flat = type(zeroValue) in (list, set, dict) and not zeroValue
            fresh = copy.copy if is_flat else copy.deepcopy
            combiner = Combiner(lambda value: seqFunc(fresh(zeroValue), value), seqFunc, combFunc)
        return self._combine("aggregateByKey", combiner, numPartitions, partitionFunc)

    def foldByKey(
        self: Shuffles[tuple[K, V]],
        zeroValue: V,
        func: Callable[[V, V], V],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, V]]:
        """`aggregateByKey` with one function."""
        return self.aggregateByKey(zeroValue, func, func, numPartitions, partitionFunc)

    def distinct(self, numPartitions: int | None = None) -> RDD[T_co]:
        """The first of each set of equal items."""
        first = Combiner(None, None, None)
        return self._as_keys()._combine("distinct", first, numPartitions, portable_hash).keys()

    def _as_keys(self) -> RDD[tuple[T_co, None]]:
        return self._then((steps.AS_KEY, None))

    def groupByKey(
        self: Shuffles[tuple[K, V]],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, ResultIterable[V]]]:
        """Each key with its values, in the order of the input. They need not fit in memory."""
        partitioner = self._partitioner(numPartitions, partitionFunc)
        side = self._side("groupByKey", partitioner, None)
        return self._merged([side], partitioner, shuffle.merge_groups)

    def groupBy(
        self,
        f: Callable[[T_co], K],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
    ) -> RDD[tuple[K, ResultIterable[T_co]]]:
        """`groupByKey` on the keys that `f` makes."""
        pairs: RDD[Any] = self.keyBy(f)
        return pairs.groupByKey(numPartitions, partitionFunc)

    def sortByKey(
        self: Shuffles[tuple[K, V]],
        ascending: bool | None = True,
        numPartitions: int | None = None,
        keyfunc: Callable[[K], Any] = _identity,
    ) -> RDD[tuple[K, V]]:
        """The pairs in the order of `keyfunc(key)`. Ties keep the order of the input."""
        return self._sort(ascending, keyfunc, self._partitions(numPartitions), None)

    def sortBy(
        self,
        keyfunc: Callable[[T_co], Any],
        ascending: bool = True,
        numPartitions: int | None = None,
    ) -> RDD[T_co]:
        """The items in the order of `keyfunc(item)`. Ties keep the order of the input."""
        count = self._partitions(numPartitions)
        return self._as_keys()._sort(ascending, keyfunc, count, None).keys()

    def repartitionAndSortWithinPartitions(
        self: Shuffles[tuple[K, V]],
        numPartitions: int | None = None,
        partitionFunc: Callable[[K], int] = portable_hash,
        ascending: bool = True,
        keyfunc: Callable[[K], Any] = _identity,
    ) -> RDD[tuple[K, V]]:
        """`partitionBy`, with each partition in the order of `keyfunc(key)`."""
        partitioner = self._partitioner(numPartitions, partitionFunc)
        return self._sort(ascending, keyfunc, partitioner.numPartitions, partitioner)

    def _sort(
        self,
        ascending: bool | None,
        key_function: Callable[[Any], Any],
        count: int,
        partitioner: Partitioner | None,
    ) -> RDD[Any]:
        function = None if key_function is _identity else key_function
        order = frozen(Order(not ascending, function))
        placement = _placement(partitioner) if partitioner else None
        node = Sorted(self._sealed(), count, order, placement, self._new_folder)
        return self._derive(node, partitioner, self._shuffles + 1)

    def _partitions(self, asked: int | None) -> int:
        """How many partitions a shuffle has."""
        if asked is not None:
            return _checked(asked)
        if self.ctx._conf.contains("spark.default.parallelism"):
            return self.ctx.defaultParallelism
        if self._shuffles < _LONG_LINEAGE or self.partitioner:
            return self.getNumPartitions()
        return min(self.getNumPartitions(), max(_MOST_INHERITED, self.ctx.defaultParallelism))

    def _partitioner(self, asked: int | None, function: Callable[[Any], int]) -> Partitioner:
        return Partitioner(self._partitions(asked), function)

    def _combine(
        self, name: str, combiner: Combiner, asked: int | None, function: Callable[[Any], int]
    ) -> RDD[Any]:
        partitioner, combiner = self._partitioner(asked, function), frozen(combiner)
        side = self._side(name, partitioner, combiner)
        return self._merged(
            [side], partitioner, functools.partial(shuffle.merge_combined, combiner)
        )

    def _side(
        self,
        name: str,
        partitioner: Partitioner,
        combiner: Combiner | None,
        unpack: AsPair = as_pair,
    ) -> Side:
        is_local = partitioner == self.partitioner
        placement = None if is_local else _placement(partitioner)
        sink = functools.partial(shuffle.write_grouped, placement, combiner, unpack)
        return Side(self._store(name, self._sealed(), sink), is_local)

    def _merged(self, sides: list[Side], partitioner: Partitioner, merge: Merge) -> RDD[Any]:
        node = Merged(sides, partitioner.numPartitions, merge)
        return self._derive(node, partitioner, self._shuffles + 1)


def _placement(partitioner: Partitioner) -> Placement:
    function = partitioner.partitionFunc
    own = None if function is portable_hash else frozen(function)
    return Placement(partitioner.numPartitions, own)


def _checked(partitions: int) -> int:
    if not 0 < partitions < 2**31:
        raise ValueError(f"the number of partitions must be positive, not {partitions}")
    return int(partitions)
