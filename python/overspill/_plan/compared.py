"""The sort for keys that have no form in bytes, and can only be compared with `<`."""

import bisect
import functools
import heapq
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from overspill import _native
from overspill import _task as task
from overspill._objects.pairs import as_pair
from overspill._plan import shuffle, stored
from overspill._plan.closures import frozen
from overspill._plan.lists import bounded_lists
from overspill._plan.nodes import Node, Store
from overspill._plan.order import Order, Sample, choose_bounds, samples_of
from overspill._plan.shuffle import Merged, Placement, Side
from overspill._task import Inputs, Sink

#: Each task that places pairs sorts the samples of all tasks, so they are kept small.
_LARGEST_SAMPLE = 64


def sorted_by_comparison(
    parent: Node,
    count: int,
    order: Order,
    placement: Placement | None,
    sample_size: int,
    new_folder: Callable[[], str],
) -> Node:
    """Like `Sorted`. Pairs are placed first, and each partition sorts its own."""
    if placement:
        place = functools.partial(shuffle.write_placed, placement)
        store = Store("sort", parent, place, new_folder())
    else:
        sink = functools.partial(_copy_and_sample, min(sample_size, _LARGEST_SAMPLE))
        copy = Store("sort", parent, sink, new_folder())
        store = _PlacedByRange(copy, count, order, new_folder())
    return Merged([Side(store)], count, functools.partial(_merge_compared, order))


class _PlacedByRange(Store):
    def __init__(self, copy: Store, count: int, order: Order, folder: str) -> None:
        super().__init__("sort", stored.Stored("Copy", copy), stored.write_items, folder)
        self._copy = copy
        self._count = count
        self._order = order

    def sink(self) -> Sink:
        samples = frozen(samples_of(self._copy))
        return functools.partial(_write_by_range, self._order, samples, self._count)


def _copy_and_sample(most: int, pairs: Iterable[Any], path: str) -> Sample:
    keys: list[Any] = []
    stride = 1

    def sampled() -> Iterator[Any]:
        nonlocal stride
        for place, pair in enumerate(map(as_pair, pairs)):
            if most and place % stride == 0:
                keys.append(pair[0])
                if len(keys) > most:
                    keys[:], stride = keys[::2], 2 * stride
            yield pair

    stored.write_items(sampled(), path)
    return keys, stride


def _write_by_range(
    order: Order, samples: list[Sample], count: int, pairs: Iterable[Any], path: str
) -> bytes:
    # What a key function makes, such as an object of `cmp_to_key`, may not be able to travel.
    compared = order.key_function or (lambda key: key)
    bounds = choose_bounds([([*map(compared, keys)], weight) for keys, weight in samples], count)

    def partition_of(key: Any) -> int:
        rank = bisect.bisect_left(bounds, compared(key))
        return len(bounds) - rank if order.descending else rank

    return shuffle.write_placed(Placement(len(bounds) + 1, partition_of), pairs, path)


def _merge_compared(order: Order, inputs: Inputs, files: list[int]) -> Iterator[Any]:
    """An external merge sort, whose runs are lists that fit in memory."""
    runs: list[str] = []
    try:
        for pairs in bounded_lists(shuffle.merge_placed(inputs, files)):
            pairs.sort(key=order.sort_key, reverse=order.descending)
            runs.append(os.path.join(inputs.tmp_dir, f"run-{os.urandom(8).hex()}"))
            target = task.Target(runs[-1], inputs.tmp_dir, task.LEAST_WRITER_MEMORY)
            _native.write_items(pairs, target)
        readers = map(stored.read_items, runs)
        yield from heapq.merge(*readers, key=order.sort_key, reverse=order.descending)
    finally:
        for path in filter(os.path.exists, runs):
            os.remove(path)
