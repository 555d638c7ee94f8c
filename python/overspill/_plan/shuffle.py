"""Shuffles: each map task writes a run file, and a partition is a range of keys in them all."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from overspill import _native
from overspill import _task as task
from overspill._objects.in_files import InFiles
from overspill._objects.pairs import AsPair, as_pair
from overspill._plan import rounds
from overspill._plan.nodes import Need, Node, Store
from overspill._task import Inputs, Reader

#: Makes a partition's items of its range in all files, and of how many files each side has.
Merge = Callable[[Inputs, list[int]], Iterator[Any]]


class Placement(NamedTuple):
    """How a map task numbers the partition of a key: `first + function(key) % count`."""

    partitions: int
    #: `None` is `portable_hash`.
    function: Callable[[Any], int] | None = None
    first: int = 0


class Combiner(NamedTuple):
    """The functions of `combineByKey`. `None` makes a value its own state, or keeps the first."""

    create: Callable[[Any], Any] | None
    merge_value: Callable[[Any, Any], Any] | None
    merge_states: Callable[[Any, Any], Any] | None


class Side(NamedTuple):
    """One input of a merge."""

    store: Store
    #: Whether it was partitioned already, so that each partition reads only its own task's file.
    is_local: bool = False


class Merged(Node):
    """Partitions that `merge` makes of the files of one or more shuffles."""

    name = "ShuffledRDD"

    def __init__(self, sides: Sequence[Side], count: int, merge: Merge) -> None:
        self.sides = sides
        self._count = count
        self._merge = merge

    @property
    def count(self) -> int:
        return self._count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        for store, is_local in self.sides:
            if is_local:
                yield store, partitions
            else:
                yield from rounds.needs(store, self._count, lambda: prefixes(self._count))

    def reader(self) -> Reader:
        sides = [
            store.paths() if is_local else rounds.bands_of(store) for store, is_local in self.sides
        ]
        return functools.partial(_read, sides, self._merge)

    def lineage(self) -> Sequence[Node]:
        return [side.store.parent for side in self.sides]


def prefix(partition: int) -> bytes:
    """What the keys of a partition start with."""
    return partition.to_bytes(4, "big")


def prefixes(count: int) -> list[bytes]:
    """The same for each of `count` partitions, and for one more."""
    return [prefix(partition) for partition in range(count + 1)]


def _read(
    sides: list[dict[int, str] | rounds.Bands], merge: Merge, partition: int
) -> Iterator[Any]:
    files = [
        [side[partition]] if isinstance(side, dict) else rounds.files_with(partition, side)
        for side in sides
    ]
    paths = [path for side in files for path in side]
    inputs = task.running().inputs(paths, prefix(partition), prefix(partition + 1))
    return merge(inputs, [len(side) for side in files])


def write_placed(placement: Placement, pairs: Iterable[Any], path: str) -> bytes:
    """The sink of `partitionBy`."""
    return _native.write_placed(pairs, task.running().target(path), placement, as_pair)


def write_grouped(
    placement: Placement | None,
    combiner: Combiner | None,
    unpack: AsPair,
    pairs: Iterable[Any],
    path: str,
) -> bytes:
    """The sink of a grouping or a join. With no `placement`, keys stay in the task's partition."""
    running = task.running()
    placement = placement or Placement(1, None, running.attempt.partition)
    return _native.write_grouped(pairs, running.target(path), placement, combiner, unpack)


def merge_placed(inputs: Inputs, files: list[int]) -> Iterator[Any]:
    """Pairs in the order of the map tasks."""
    return _native.Pairs(inputs, keeps_keys=True, descending=False)


def merge_combined(combiner: Combiner, inputs: Inputs, files: list[int]) -> Iterator[Any]:
    """Each key with its state."""
    return _native.Combined(inputs, combiner)


def merge_groups(inputs: Inputs, files: list[int]) -> Iterator[Any]:
    """Each key with its group, or with a tuple of groups if there are several sides."""
    return _native.Groups(inputs, _sides(inputs, files))


def merge_joined(
    may_be_missing: tuple[bool, bool], inputs: Inputs, files: list[int]
) -> Iterator[Any]:
    """The rows of a join. A side that may be missing gives `None` for a key that it lacks."""
    return _native.Joined(inputs, _sides(inputs, files), may_be_missing, _product)


class Sides(NamedTuple):
    """What the native module needs to gather the values of a key."""

    files: list[int]
    memory: int
    on_disk: Callable[[int, bytes, bool, Any, int], "GroupOnDisk"]


class GroupOnDisk(InFiles):
    """Values of one key that are too many for memory. Each iteration reads the shuffle's files."""

    def __init__(self, inputs: Inputs, key: Any, is_ambiguous: bool, count: int) -> None:
        self._inputs = inputs
        self._key = key
        self._is_ambiguous = is_ambiguous
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Any]:
        found = _native.Pairs(self._inputs, keeps_keys=self._is_ambiguous, descending=False)
        return (value for key, value in found if key == self._key) if self._is_ambiguous else found


def _sides(inputs: Inputs, files: list[int]) -> Sides:
    def on_disk(side: int, encoded: bytes, is_ambiguous: bool, key: Any, count: int) -> GroupOnDisk:
        own_files, start = inputs.files[sum(files[:side]) :][: files[side]], inputs.start + encoded
        own = inputs._replace(files=own_files, start=start, stop=start + b"\0")
        return GroupOnDisk(own, key, is_ambiguous, count)

    return Sides(files, task.running().list_memory, on_disk)


def _product(key: Any, lefts: Iterable[Any], rights: Iterable[Any]) -> Iterator[Any]:
    return ((key, (left, right)) for left in lefts or [None] for right in rights or [None])
