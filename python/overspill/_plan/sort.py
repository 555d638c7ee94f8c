"""Sorts. The input is read once: map tasks sort and sample it, and then the bounds are chosen.

Keys are sorted as bytes. If a task meets one that has no such form, the sort starts again in
`compared.py`, which uses `<`.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from overspill import _native
from overspill import _task as task
from overspill._objects.pairs import as_pair
from overspill._plan import rounds, shuffle
from overspill._plan.compared import sorted_by_comparison
from overspill._plan.nodes import Need, Node, Store
from overspill._plan.order import Order, Sample, choose_bounds, samples_of
from overspill._plan.shuffle import Placement
from overspill._task import Reader

#: The keys sampled for each partition, over all map tasks, and the least that one task samples.
_SAMPLES_PER_PARTITION = 400
_MOST_SAMPLES = 20_000
_LEAST_SAMPLE = 8


class _SortedRuns(Store):
    is_abandoned = False

    def missing(self, partitions: Sequence[int]) -> list[int]:
        return [] if self.is_abandoned else super().missing(partitions)

    def abandon_for(self, error: BaseException | None) -> bool:
        self.is_abandoned |= isinstance(error, _native.NeedsComparison)
        return self.is_abandoned


class Sorted(Node):
    """The pairs of `parent` in `count` sorted partitions.

    With a `placement`, it decides a key's partition. Without one, partitions are ranges of keys.
    `order` and `placement` are frozen.
    """

    name = "ShuffledRDD"

    def __init__(
        self,
        parent: Node,
        count: int,
        order: Order,
        placement: Placement | None,
        new_folder: Callable[[], str],
    ) -> None:
        samples = min(_SAMPLES_PER_PARTITION * count, _MOST_SAMPLES) // max(parent.count, 1)
        size = 0 if placement or count == 1 else max(samples, _LEAST_SAMPLE)
        sink = functools.partial(_write_sorted, placement, order, size)
        self._runs = _SortedRuns("sort", parent, sink, new_folder())
        self._count = count
        self._order = order
        self._is_ranged = placement is None
        self._compared = sorted_by_comparison(parent, count, order, placement, size, new_folder)

    @property
    def count(self) -> int:
        return self._count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        if self._runs.is_abandoned:
            yield from self._compared.needs(partitions)
        else:
            yield from rounds.needs(self._runs, self._count, self._starts)

    def reader(self) -> Reader:
        if self._runs.is_abandoned:
            return self._compared.reader()
        return functools.partial(_read, rounds.bands_of(self._runs), self._starts(), self._order)

    def _starts(self) -> list[bytes]:
        if not self._is_ranged:
            return shuffle.prefixes(self._count)
        # A bound is the last key of its partition.
        keys = choose_bounds(samples_of(self._runs), self._count)
        inner = [shuffle.prefix(0) + key + b"\0" for key in keys]
        return [b"", *inner, *[shuffle.prefix(1)] * (self._count - len(inner))]

    def lineage(self) -> Sequence[Node]:
        return [self._runs.parent]


def _write_sorted(
    placement: Placement | None, order: Order, sample_size: int, pairs: Iterable[Any], path: str
) -> Sample:
    target = task.running().target(path)
    return _native.write_sorted(pairs, target, placement, order, sample_size, as_pair)


def _read(bands: rounds.Bands, starts: list[bytes], order: Order, partition: int) -> Iterator[Any]:
    files = rounds.files_with(partition, bands)
    inputs = task.running().inputs(files, starts[partition], starts[partition + 1])
    return _native.Pairs(inputs, keeps_keys=True, descending=order.descending)
