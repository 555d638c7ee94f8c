"""The two things that a plan is made of.

A `Node` says how the items of each partition come about. A `Store` holds one file for each
partition of a node, and so ends a stage. Shuffles, persisted RDDs and results are all stores.
Nodes and stores stay in the driver: a worker gets only a `Reader` and a `Sink`.
"""

import os
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from overspill._storage import make_folder, remove_tree
from overspill._task import Reader, Sink

#: Partitions of a store that must be there before a node is read.
Need = tuple["Store", Sequence[int]]


class Node:
    """By default, partition `p` is made of partition `p` of each parent."""

    #: What Spark calls such an RDD.
    name = "RDD"
    parents: Sequence["Node"] = ()

    @property
    def count(self) -> int:
        """How many partitions it has."""
        return self.parents[0].count

    def needs(self, partitions: Sequence[int]) -> Iterator[Need]:
        """What `partitions` are read from, within their stage."""
        for parent in self.parents:
            yield from parent.needs(partitions)

    def reader(self) -> Reader:
        """A function that can be pickled, for the partitions whose needs have been met."""
        raise NotImplementedError

    def lineage(self) -> Sequence["Node"]:
        """The nodes that it is made from, also across stages."""
        return self.parents


class Output(NamedTuple):
    """What one task has left."""

    path: str
    summary: Any
    #: The bytes of the file, where reading it from another machine has a cost.
    size: int | None = None


class Store:
    """The files that `sink` makes of `parent`. They go when nothing refers to the store."""

    def __init__(self, name: str, parent: Node, sink: Sink, folder: str) -> None:
        self.name = name
        self.parent = parent
        self.folder = folder
        self.outputs: dict[int, Output] = {}
        #: The store that holds its records in fewer files, if it is a shuffle that needs one.
        self.merged: Store | None = None
        #: Held by the job that is filling it.
        self.turn = threading.Lock()
        self._sink = sink
        self._removal = weakref.finalize(self, _remove, folder, os.getpid())

    def sink(self) -> Sink:
        """The end of each task. It is asked for once the parent's needs have been met."""
        return self._sink

    def missing(self, partitions: Sequence[int]) -> list[int]:
        """What must be computed for `partitions` to be read."""
        return [partition for partition in partitions if partition not in self.outputs]

    def make_folder(self) -> str:
        """Where tasks write."""
        make_folder(self.folder)
        return self.folder

    def add(self, partition: int, output: Output) -> None:
        """Takes the output of a task that has succeeded."""
        self.outputs[partition] = output

    def abandon_for(self, error: BaseException | None) -> bool:
        """Whether the plan has another way, after a task has raised `error`."""
        return False

    def in_order(self) -> list[Output]:
        """The outputs so far, in the order of their partitions."""
        return [self.outputs[partition] for partition in sorted(self.outputs)]

    def paths(self) -> dict[int, str]:
        """The file of each partition so far."""
        return {partition: output.path for partition, output in list(self.outputs.items())}

    def keep_files(self) -> None:
        """Lets the files outlive the store."""
        self._removal.detach()


def _remove(folder: str, owner: int) -> None:
    # A forked child of the driver must leave them alone.
    if os.getpid() == owner:
        remove_tree(folder)
