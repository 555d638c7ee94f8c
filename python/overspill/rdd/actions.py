"""Actions that bring items, or what they reduce to, into the driver."""

from __future__ import annotations

import builtins
import collections
import functools
import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from overspill.rdd.base import K, T, T_co, U, V
from overspill.rdd.joins import Joins
from overspill.rdd.narrow import count_items

#: `take` looks at this many times as many partitions in each round.
_TAKE_GROWTH = 4


class Actions(Joins[T_co]):
    """Each method runs a job. What it returns is outside the memory budget."""

    def count(self) -> int:
        """How many items there are."""
        return sum(self._each("count", count_items))

    def take(self, num: int) -> list[T_co]:
        """The first `num` items. It computes the partitions that it needs, or a few more."""
        taken: list[T_co] = []
        partitions, scanned = range(self.getNumPartitions()), 0
        while len(taken) < num and scanned < len(partitions):
            wanted, until = num - len(taken), max(1, scanned * _TAKE_GROWTH)
            heads = self.mapPartitions(functools.partial(_head, wanted))
            taken += _head(wanted, heads._run("take", partitions[scanned:until]))
            scanned = until
        return taken

    def first(self) -> T_co:
        """The first item. Raises `ValueError` if there is none."""
        for item in self.take(1):
            return item
        raise ValueError("RDD is empty")

    def isEmpty(self) -> bool:
        """Whether it has no item."""
        return not self.take(1)

    def top(self, num: int, key: Callable[[T_co], Any] | None = None) -> list[T_co]:
        """The `num` greatest items, the greatest first."""
        select: Any = functools.partial(heapq.nlargest, num, key=key)
        return list(select(self._each("top", select)))

    def takeOrdered(self, num: int, key: Callable[[T_co], Any] | None = None) -> list[T_co]:
        """The `num` least items, the least first."""
        if num < 0:
            raise ValueError(f"takeOrdered cannot take a negative number of items, such as {num}")
        select: Any = functools.partial(heapq.nsmallest, num, key=key)
        return list(select(self._each("takeOrdered", select)))

    def foreach(self, f: Callable[[T_co], object]) -> None:
        """Calls `f` on each item, in the workers."""
        self.map(f)._each("foreach", count_items)

    def foreachPartition(self, f: Callable[[Iterator[T_co]], object]) -> None:
        """Calls `f` on an iterator over each partition. If it is a generator, that is run."""

        def call(items: Iterator[T_co]) -> list[int]:
            result = f(items)
            return count_items(result if isinstance(result, Iterator) else ())

        self._each("foreachPartition", call)

    def reduce(self: Actions[T], f: Callable[[T, T], T]) -> T:
        """All items reduced by `f`, from left to right in each partition and then across them."""
        for result in _reduced(f, self._each("reduce", functools.partial(_reduced, f))):
            return result
        raise ValueError("Can not reduce() empty RDD")

    def treeReduce(self: Actions[T], f: Callable[[T, T], T], depth: int = 2) -> T:
        """The same as `reduce`. One machine has no use for a tree."""
        _check_depth(depth)
        return self.reduce(f)

    def fold(self: Actions[T], zeroValue: T, op: Callable[[T, T], T]) -> T:
        """`aggregate` with one function."""
        return self.aggregate(zeroValue, op, op)

    def aggregate(
        self, zeroValue: U, seqOp: Callable[[U, T_co], U], combOp: Callable[[U, U], U]
    ) -> U:
        """Folds each partition into a copy of `zeroValue`, and the results into `zeroValue`."""
        return functools.reduce(combOp, self._folded(zeroValue, seqOp), zeroValue)

    def treeAggregate(
        self,
        zeroValue: U,
        seqOp: Callable[[U, T_co], U],
        combOp: Callable[[U, U], U],
        depth: int = 2,
    ) -> U:
        """Like `aggregate`, but the partitions' results are reduced without `zeroValue`."""
        _check_depth(depth)
        return next(iter(_reduced(combOp, self._folded(zeroValue, seqOp))), zeroValue)

    def _folded(self, zero: U, fold: Callable[[U, T_co], U]) -> Iterator[U]:
        return self._each("aggregate", lambda items: [functools.reduce(fold, items, zero)])

    def max(self, key: Callable[[T_co], Any] | None = None) -> T_co:
        """The first greatest item. Raises `ValueError` if there is none."""
        return self._extreme(builtins.max, key)

    def min(self, key: Callable[[T_co], Any] | None = None) -> T_co:
        """The first least item. Raises `ValueError` if there is none."""
        return self._extreme(builtins.min, key)

    def _extreme(self, choose: Callable[..., Any], key: Callable[[T_co], Any] | None) -> T_co:
        def of(items: Iterator[T_co]) -> list[T_co]:
            return [choose(itertools.chain([it], items), key=key) for it in _head(1, items)]

        for item in of(self._each(choose.__name__, of)):
            return item
        raise ValueError("Can not reduce() empty RDD")

    def collectAsMap(self: Actions[tuple[K, V]]) -> dict[K, V]:
        """The pairs as a `dict`. The last value of a key wins."""
        return dict(self._run("collectAsMap", range(self.getNumPartitions())))

    def collectWithJobGroup(
        self, groupId: str, description: str, interruptOnCancel: bool = False
    ) -> list[T_co]:
        """`setJobGroup` and then `collect`."""
        self.ctx.setJobGroup(groupId, description, interruptOnCancel)
        return self.collect()

    def reduceByKeyLocally(self: Actions[tuple[K, V]], func: Callable[[V, V], V]) -> dict[K, V]:
        """`reduceByKey`, as a `dict`."""
        return _reduced_by_key(
            func, self._each("reduceByKeyLocally", lambda it: _reduced_by_key(func, it).items())
        )

    def countByValue(self) -> dict[T_co, int]:
        """How often each item occurs. An item that does not gives 0."""
        counts: dict[T_co, int] = collections.defaultdict(int)
        for item, count in self._each("countByValue", lambda it: collections.Counter(it).items()):
            counts[item] += count
        return counts

    def countByKey(self: Actions[tuple[K, V]]) -> dict[K, int]:
        """How many pairs each key has."""
        return self.keys().countByValue()

    def lookup(self: Actions[tuple[K, V]], key: K) -> list[V]:
        """The values of `key`. With a partitioner, only its partition is read."""
        values = self.filter(lambda pair: pair[0] == key).values()
        if not (self.partitioner and self.getNumPartitions()):
            return values.collect()
        # Only the workers hash strings alike.
        return values._collect(self.ctx.parallelize([key], 1).map(self.partitioner).collect())


def _head(count: int, items: Iterable[T]) -> Iterator[T]:
    return itertools.islice(items, min(count, 2**62))


def _reduced(f: Callable[[T, T], T], items: Iterator[T]) -> list[T]:
    return [functools.reduce(f, items, first) for first in _head(1, items)]


def _reduced_by_key(f: Callable[[V, V], V], pairs: Iterable[tuple[K, V]]) -> dict[K, V]:
    reduced: dict[K, V] = {}
    for key, value in pairs:
        reduced[key] = f(reduced[key], value) if key in reduced else value
    return reduced


def _check_depth(depth: int) -> None:
    if depth < 1:
        raise ValueError(f"Depth cannot be smaller than 1, and is {depth}")
