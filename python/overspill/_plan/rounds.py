"""Extra rounds of merging, which keep a shuffle on a cluster from making a read for each pair of
tasks.

A round merges the files in groups. A large group is merged by several tasks, each for one *band* of
neighbouring partitions. A partition then needs one file of each group. The engine says when a round
is due.
"""

import bisect
import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from overspill import _native
from overspill import _task as task
from overspill._plan.narrow import Source
from overspill._plan.nodes import Need, Output, Store
from overspill._storage import remove_tree

#: A run file, and a bit for each of the first partitions that says whether it has records of that.
File = tuple[str, bytes]

#: The first partition of each band, and its files in the order of their records.
Bands = list[tuple[int, list[File]]]


class _Merge(NamedTuple):
    """One task of a round."""

    band: int
    files: list[File]
    start: bytes
    stop: bytes


class _Round(Store):
    """It removes the files that it was made of as soon as it has all of its own."""

    def __init__(self, before: Store, merges: list[_Merge]) -> None:
        source = Source("Merge", [[merge] for merge in merges].copy, iter)
        super().__init__("merge", source, _merge, f"{before.folder}-merged")
        self.bands = [merge.band for merge in merges]
        self._folder_before = before.folder

    def add(self, partition: int, output: Output) -> None:
        super().add(partition, output)
        if len(self.outputs) == len(self.bands):
            remove_tree(self._folder_before)


def needs(store: Store, count: int, starts: Callable[[], list[bytes]]) -> Iterator[Need]:
    """What must be filled before `count` partitions are read from a shuffle's `store`.

    Each need must be met before the next is asked for. `starts` gives the first key of each
    partition, and then the end of the last.
    """
    current: Store | None = store
    while current:
        yield current, range(current.parent.count)
        with current.turn:
            current.merged = current.merged or _next_round(current, count, starts)
        current = current.merged


def bands_of(store: Store) -> Bands:
    """The files of a shuffle whose needs have been met."""
    while store.merged:
        store = store.merged
    return _own_bands(store)


def files_with(partition: int, bands: Bands) -> list[str]:
    """Those that can have records of `partition`."""
    _, files = bands[bisect.bisect_right(bands, partition, key=operator.itemgetter(0)) - 1]
    byte, bit = divmod(partition, 8)
    return [path for path, bits in files if byte >= len(bits) or bits[byte] >> bit & 1]


def _own_bands(store: Store) -> Bands:
    bands: dict[int, list[File]] = {0: []}
    for index, (path, summary, _) in enumerate(store.in_order()):
        files = bands.setdefault(store.bands[index] if isinstance(store, _Round) else 0, [])
        # A sort's summary is its sample.
        files.append((path, summary if isinstance(summary, bytes) else b""))
    return list(bands.items())


def _next_round(store: Store, count: int, starts: Callable[[], list[bytes]]) -> Store | None:
    size = sum(output.size or 0 for output in store.outputs.values())
    bands = _own_bands(store) if size else []
    per_band = (-(-total // len(bands)) for total in (len(store.outputs), size, count))
    if not bands or not (due := _native.merge_round(*per_band)):
        return None
    (group_len, most_parts), keys, merges = due, starts(), []
    ends = [first for first, _ in bands[1:]] + [count]
    for (first, files), end in zip(bands, ends, strict=True):
        parts = min(most_parts, end - first)
        cuts = [first + (end - first) * part // parts for part in range(parts + 1)]
        for band, stop in zip(cuts, cuts[1:], strict=False):
            groups = (files[at : at + group_len] for at in range(0, len(files), group_len))
            merges += [_Merge(band, group, keys[band], keys[stop]) for group in groups]
    return _Round(store, merges)


def _merge(merges: Iterable[_Merge], path: str) -> bytes:
    ((_, files, start, stop),) = merges
    running = task.running()
    inputs = running.inputs([path for path, _ in files], start, stop)
    _native.merge_files(inputs._replace(memory=running.target(path).memory), path)
    bits = functools.reduce(operator.or_, (int.from_bytes(bits, "little") for _, bits in files))
    return bits.to_bytes(len(files[0][1]), "little")
