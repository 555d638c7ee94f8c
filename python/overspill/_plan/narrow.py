"""Nodes whose partitions are made of a few partitions of their parents, with no shuffle."""

import bisect
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from overspill._plan.lists import bounded_lists
from overspill._plan.nodes import Need, Node
from overspill._task import Reader


class Source(Node):
    """A partition for each split. The splits are listed when they are first needed."""

    def __init__(
        self, name: str, list_splits: Callable[[], Sequence[Any]], read: Callable[[Any], Any]
    ) -> None:
        self.name = name
        self._list_splits = functools.cache(list_splits)
        self._read = read

    @property
    def count(self) -> int:
        return len(self._list_splits())

    def reader(self) -> Reader:
        return functools.partial(_read_split, self._list_splits(), self._read)


def _read_split(
    splits: Sequence[Any], read: Callable[[Any], Iterable[Any]], partition: int
) -> Iterator[Any]:
    return iter(read(splits[partition]))


class Slot(Node):
    """The node of an RDD. `persist` replaces what is inside, also for RDDs made from it earlier."""

    def __init__(self, inner: Node) -> None:
        self.inner = inner
        #: The name that the user has given the RDD.
        self.label: str | None = None

    @property
    def count(self) -> int:
        return self.inner.count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        return self.inner.needs(partitions)

    def reader(self) -> Reader:
        return self.inner.reader()


class Union(Node):
    """The partitions of each parent in turn."""

    name = "UnionRDD"

    def __init__(self, parents: Sequence[Node]) -> None:
        self.parents = parents

    @functools.cached_property
    def _starts(self) -> list[int]:
        return [0, *itertools.accumulate(parent.count for parent in self.parents)]

    @property
    def count(self) -> int:
        return self._starts[-1]

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        located = (_locate(self._starts, partition) for partition in sorted(partitions))
        for index, own in itertools.groupby(located, lambda place: place[0]):
            yield from self.parents[index].needs([partition for _, partition in own])

    def reader(self) -> Reader:
        return functools.partial(_read_union, self._starts, _readers(self))


def _locate(starts: list[int], partition: int) -> tuple[int, int]:
    index = bisect.bisect_right(starts, partition) - 1
    return index, partition - starts[index]


def _read_union(starts: list[int], parents: list[Reader], partition: int) -> Iterator[Any]:
    index, own = _locate(starts, partition)
    return parents[index](own)


class AlignedUnion(Node):
    """The same partition of each parent in turn, which keeps their partitioner."""

    name = "PartitionerAwareUnionRDD"

    def __init__(self, parents: Sequence[Node]) -> None:
        self.parents = parents

    def reader(self) -> Reader:
        return functools.partial(_read_aligned, _readers(self))


def _read_aligned(parents: list[Reader], partition: int) -> Iterator[Any]:
    return itertools.chain.from_iterable(read(partition) for read in parents)


class Coalesced(Node):
    """Even stretches of the parent's partitions."""

    name = "CoalescedRDD"

    def __init__(self, parent: Node, most: int) -> None:
        self.parents = [parent]
        self._most = most

    @property
    def count(self) -> int:
        return min(self._most, self.parents[0].count)

    def _stretches(self) -> list[range]:
        return even_ranges(self.parents[0].count, self.count)

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        stretches = self._stretches()
        return self.parents[0].needs([own for it in partitions for own in stretches[it]])

    def reader(self) -> Reader:
        return functools.partial(_read_stretch, self.parents[0].reader(), self._stretches())


def even_ranges(length: int, count: int) -> list[range]:
    """Cuts `range(length)` into `count` parts, where Spark does."""
    return [range(i * length // count, (i + 1) * length // count) for i in range(count)]


def _read_stretch(parent: Reader, stretches: list[range], partition: int) -> Iterator[Any]:
    return itertools.chain.from_iterable(parent(own) for own in stretches[partition])


class Zipped(Node):
    """Pairs of the items at the same place in two parents."""

    name = "ZippedPartitionsRDD"

    def __init__(self, left: Node, right: Node) -> None:
        self.parents = [left, right]

    def reader(self) -> Reader:
        left, right = _readers(self)
        return functools.partial(_read_zipped, left, right)


def _read_zipped(left: Reader, right: Reader, partition: int) -> Iterator[Any]:
    missing = object()
    for pair in itertools.zip_longest(left(partition), right(partition), fillvalue=missing):
        if pair[0] is missing or pair[1] is missing:
            raise ValueError(
                "zip needs the same number of elements in each partition of both RDDs; to pair"
                " them by their place, use zipWithIndex and join"
            )
        yield pair


class Cartesian(Node):
    """A partition for each pair of partitions of two parents."""

    name = "CartesianRDD"

    def __init__(self, left: Node, right: Node) -> None:
        self.parents = [left, right]

    @property
    def count(self) -> int:
        return self.parents[0].count * self.parents[1].count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        pairs = [divmod(partition, self.parents[1].count) for partition in partitions]
        for side, parent in enumerate(self.parents):
            yield from parent.needs(sorted({pair[side] for pair in pairs}))

    def reader(self) -> Reader:
        left, right = _readers(self)
        return functools.partial(_read_product, left, right, self.parents[1].count)


#: The right side is held in blocks of this size. It is fixed, since it decides the order of pairs.
_PRODUCT_BLOCK = 4 << 20


def _read_product(left: Reader, right: Reader, right_count: int, partition: int) -> Iterator[Any]:
    own_left, own_right = divmod(partition, right_count)
    for block in bounded_lists(right(own_right), _PRODUCT_BLOCK):
        for first in left(own_left):
            for second in block:
                yield first, second


def _readers(node: Node) -> list[Reader]:
    return [parent.reader() for parent in node.parents]
