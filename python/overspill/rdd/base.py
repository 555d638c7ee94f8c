"""What every method of an RDD builds on: its node, and running a job."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar, cast

from overspill._native import portable_hash
from overspill._plan import steps, stored
from overspill._plan.narrow import Slot
from overspill._plan.nodes import Node, Store
from overspill._plan.steps import Pipeline, Step
from overspill._task import Sink

if TYPE_CHECKING:
    from overspill.context import SparkContext
    from overspill.rdd import RDD

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
U = TypeVar("U")
K = TypeVar("K")
V = TypeVar("V")


class Partitioner:
    """Says that the key `k` is in the partition `partitionFunc(k) % numPartitions`."""

    def __init__(
        self, numPartitions: int, partitionFunc: Callable[[Any], int] = portable_hash
    ) -> None:
        self.numPartitions = numPartitions
        self.partitionFunc = partitionFunc

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Partitioner) and vars(self) == vars(other)

    def __call__(self, k: object) -> int:
        return self.partitionFunc(k) % self.numPartitions


class Base(Generic[T_co]):
    """The first of the classes that make up `RDD`. Each of the others adds one kind of method."""

    def __init__(
        self, node: Node, ctx: SparkContext, partitioner: Partitioner | None = None
    ) -> None:
        self.ctx = ctx
        #: How its keys are placed, if that is known.
        self.partitioner = partitioner
        self._slot = Slot(node)
        self._id = next(ctx._rdd_ids)
        #: The most shuffles on a path from a source to it.
        self._shuffles = 0

    def __repr__(self) -> str:
        return f"{self._slot.label or ''} {self._slot.inner.name}[{self._id}]".lstrip()

    def __reduce__(self) -> NoReturn:
        raise RuntimeError(
            "a function that runs in a worker refers to an RDD, which only the driver can use;"
            " collect it first, or use a join"
        )

    @property
    def context(self) -> SparkContext:
        """The context that it belongs to."""
        return self.ctx

    def id(self) -> int:
        """A number that no other RDD of the context has."""
        return self._id

    def name(self) -> str | None:
        """What `setName` has set."""
        return self._slot.label

    def setName(self, name: str) -> RDD[T_co]:
        """Names it, and returns it."""
        self._slot.label = name
        return self._self

    def getNumPartitions(self) -> int:
        """How many partitions it has."""
        return self._slot.count

    def toDebugString(self) -> bytes:
        """Its lineage: a line for each node, indented by its distance from this one."""
        lines = []
        seen: set[Node] = set()
        waiting: list[tuple[Node, int]] = [(self._slot, 0)]
        while waiting:
            node, depth = waiting.pop()
            label, node = (node.label, node.inner) if isinstance(node, Slot) else (None, node)
            lines.append(f"{' ' * depth}({node.count}) {node.name} {label or ''}".rstrip())
            if node not in seen:
                seen.add(node)
                waiting += [(parent, depth + 1) for parent in reversed(node.lineage())]
        return "\n".join(lines).encode()

    def collect(self) -> list[T_co]:
        """All items, in the order of the partitions. The list is outside the memory budget."""
        return self._collect(range(self.getNumPartitions()))

    def toLocalIterator(self, prefetchPartitions: bool = False) -> Iterator[T_co]:
        """All items, one at a time. Partitions are computed as they are reached, a few at once."""
        partitions, at_once = range(self.getNumPartitions()), self.ctx._scheduler.settings.workers
        step = at_once if prefetchPartitions else 1
        for start in partitions[::step]:
            yield from self._run("toLocalIterator", partitions[start : start + step])

    @property
    def _self(self) -> RDD[T_co]:
        return cast("RDD[T_co]", self)

    def _derive(
        self, node: Node, partitioner: Partitioner | None = None, shuffles: int = 0
    ) -> RDD[Any]:
        derived = type(self)(node, self.ctx, partitioner)
        derived._shuffles = max(shuffles, self._shuffles)
        return cast("RDD[Any]", derived)

    def _then(self, *added: Step, keeps_partitioner: bool = False) -> RDD[Any]:
        """This RDD after narrow steps. They join its own, unless it is persisted."""
        inner = self._slot.inner
        if isinstance(inner, Pipeline):
            node = Pipeline(inner.parents[0], [*inner.steps, *added])
        else:
            node = Pipeline(self._slot, added)
        return self._derive(node, self.partitioner if keeps_partitioner else None)

    def _sealed(self) -> Slot:
        """Its node, with its functions pickled as they are now."""
        if isinstance(self._slot.inner, Pipeline):
            self._slot.inner.freeze()
        return self._slot

    def _store(self, name: str, parent: Node, sink: Sink) -> Store:
        return Store(name, parent, sink, self._new_folder())

    def _new_folder(self) -> str:
        return self.ctx._scheduler.work_dir.new_path("stage")

    def _run(self, name: str, partitions: Sequence[int]) -> Iterator[T_co]:
        """Runs a job now, and reads its result lazily."""
        scheduler = self.ctx._scheduler
        store = self._store(name, self._sealed(), stored.write_self_contained)
        scheduler.fill(store, sorted(set(partitions)))
        return itertools.chain.from_iterable(
            stored.read_in_driver(store.outputs[partition].path, scheduler.local_dir.path)
            for partition in partitions
        )

    def _collect(self, partitions: Sequence[int]) -> list[T_co]:
        return list(self._run("collect", partitions))

    def _each(self, name: str, function: Callable[[Iterator[T_co]], Iterable[U]]) -> Iterator[U]:
        """Runs a job that gives what `function` makes of each partition."""
        results = self._then((steps.WHOLE, lambda _, items: function(items)))
        return results._run(name, range(self.getNumPartitions()))


def checked(other: Base[T]) -> RDD[T]:
    """An argument that must be an RDD."""
    if not isinstance(other, Base):
        raise TypeError(f"this needs an RDD, not a {type(other).__name__}; use sc.parallelize")
    return other._self
