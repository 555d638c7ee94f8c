"""A task, as the driver describes it and as a worker sees it."""

import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

#: Gives the items of a partition.
Reader = Callable[[int], Iterator[Any]]

#: Takes the items of a partition, writes a file at a path, and returns a small summary.
Sink = Callable[[Iterator[Any], str], Any]

#: A writer gets this much even if closures have taken the worker's share.
LEAST_WRITER_MEMORY = 4 << 20

#: What an idle worker takes, where the system does not say.
_USUAL_RESIDENT = 24 << 20


class StageSpec(NamedTuple):
    """What all tasks of a stage have in common."""

    stage: int
    #: A pickled `Reader` and `Sink`. Each task loads its own, so none sees another's changes.
    #: On a cluster, long code is in a file, and this is its path.
    code: bytes | str
    #: How many partitions the RDD has, how many of them are run, and on how many workers.
    partitions: int
    tasks: int
    workers: int
    #: One worker's share of the budget.
    memory: int
    spill_threshold: int | None
    #: The folder that all tasks share, and the one that this machine's tasks spill to.
    work_dir: str
    tmp_dir: str
    files_dir: str
    #: On a cluster, archives of the files that belong in `files_dir`.
    added: list[str]
    properties: dict[str, str]
    import_path: list[str]
    is_aliased: bool


class Attempt(NamedTuple):
    """One try at one partition. It writes under its own name."""

    id: int
    partition: int
    number: int
    path: str


class Outcome(NamedTuple):
    """What a finished task tells the driver."""

    #: Its file, and on a cluster that file's size.
    path: str
    size: int | None
    summary: Any
    #: What it has added to each accumulator.
    additions: dict[int, Any]


class Target(NamedTuple):
    """Where the native module writes a run file."""

    path: str
    tmp_dir: str
    memory: int
    spill_threshold: int | None = None
    self_contained: bool = False


class Inputs(NamedTuple):
    """The range of keys that the native module reads from run files."""

    files: list[str]
    tmp_dir: str
    memory: int
    start: bytes = b""
    stop: bytes | None = None


class Task:
    """The running task, and the division of its worker's memory.

    Of the worker's share, each open merge may take 1/16, and three can be open: one for the
    partition, and one for each side of a join that stays on disk. Lists of objects, such as one
    key's values, take 1/8. Another 1/8 is for what closures make and drop. The writer gets the
    other 9/16, less what the process holds when it starts to write.
    """

    def __init__(self, spec: StageSpec, attempt: Attempt, earlier: dict[str, Any]) -> None:
        self.spec = spec
        self.attempt = attempt
        self.accumulators: dict[int, Any] = {}
        self.barriers = 0
        self.kept: dict[str, Any] = {}
        self._earlier = earlier

    def keep(self, name: str, value: T) -> T:
        """What this task or the one before it has kept under `name`, or else `value`."""
        kept: T = self.kept.setdefault(name, self._earlier.pop(name, value))
        return kept

    @property
    def list_memory(self) -> int:
        """The bytes of objects that may be gathered in lists."""
        return min(self.spec.memory // 8, self.spec.spill_threshold or self.spec.memory)

    def inputs(self, files: list[str], start: bytes = b"", stop: bytes | None = None) -> Inputs:
        """Describes a merge of `files`."""
        return Inputs(files, self.spec.tmp_dir, self.spec.memory // 16, start, stop)

    def target(self, path: str, self_contained: bool = False) -> Target:
        """Describes the task's output."""
        memory = max(self.spec.memory * 9 // 16 - _resident_memory(), LEAST_WRITER_MEMORY)
        return Target(path, self.spec.tmp_dir, memory, self.spec.spill_threshold, self_contained)


#: The task that this process runs or ran last. It is `None` in the driver.
current: Task | None = None


def running() -> Task:
    """The current task, for code that only workers run."""
    if current is None:
        raise RuntimeError("this works only inside a task")
    return current


def _resident_memory() -> int:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return _USUAL_RESIDENT
