"""Partitions that are kept as they are: persisted RDDs, checkpoints and results."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from overspill import _native
from overspill import _task as task
from overspill._plan.narrow import Source
from overspill._plan.nodes import Need, Node, Output, Store
from overspill._task import LEAST_WRITER_MEMORY, Inputs, Reader, Target

#: For the driver's reads of one file.
_DRIVER_MERGE_MEMORY = 4 << 20


def write_items(items: Iterable[Any], path: str) -> None:
    """The sink of a persisted RDD."""
    _native.write_items(items, task.running().target(path))


def write_self_contained(items: Iterable[Any], path: str) -> None:
    """The sink of a result or a checkpoint, which outlives the shuffles before it."""
    _native.write_items(items, task.running().target(path, self_contained=True))


def read_items(path: str) -> Iterator[Any]:
    """Reads what one of the sinks above wrote, in a task."""
    return _native.Items(task.running().inputs([path]))


def read_in_driver(path: str, tmp_dir: str) -> Iterator[Any]:
    """The same, in the driver."""
    return _native.Items(Inputs([path], tmp_dir, _DRIVER_MERGE_MEMORY))


def write_in_driver(store: Store, partition: int, items: Iterable[Any], tmp_dir: str) -> None:
    """Gives `store` a partition that no task computes."""
    path = f"{store.make_folder()}/{partition}"
    _native.write_items(items, Target(path, tmp_dir, LEAST_WRITER_MEMORY, self_contained=True))
    store.add(partition, Output(path, None))


def placeholder(count: int) -> Node:
    """The parent of a store that has all its `count` partitions, and needs no lineage."""
    return Source("Stored", functools.partial(range, count), read_items)


class Stored(Node):
    """The items in a store."""

    def __init__(self, name: str, store: Store) -> None:
        self.name = name
        self.store = store

    @functools.cached_property
    def count(self) -> int:
        return self.store.parent.count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        yield self.store, partitions

    def reader(self) -> Reader:
        return functools.partial(_read, self.store.paths())

    def lineage(self) -> Sequence[Node]:
        return [self.store.parent]


def _read(paths: dict[int, str], partition: int) -> Iterator[Any]:
    return read_items(paths[partition])


class Checkpoint(Store):
    """A store that is filled as a whole, and then lets go of its lineage."""

    def __init__(self, parent: Node, folder: str) -> None:
        super().__init__("checkpoint", parent, write_self_contained, folder)
        self.is_complete = False

    def missing(self, partitions: Sequence[int]) -> list[int]:
        return super().missing(range(self.parent.count))

    def add(self, partition: int, output: Output) -> None:
        super().add(partition, output)
        if len(self.outputs) == self.parent.count:
            self.parent, self.is_complete = placeholder(len(self.outputs)), True
