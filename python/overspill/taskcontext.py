"""What a closure can learn about its task."""

import time
from typing import NamedTuple

from overspill import _storage
from overspill import _task as task


class TaskContext:
    """The task that is running in this worker."""

    def __init__(self, running: task.Task) -> None:
        self._task = running

    @classmethod
    def get(cls) -> "TaskContext | None":
        """The current task, or `None` in the driver."""
        return cls(task.current) if task.current else None

    def stageId(self) -> int:
        """The number of its stage."""
        return self._task.spec.stage

    def partitionId(self) -> int:
        """The partition that it computes."""
        return self._task.attempt.partition

    def attemptNumber(self) -> int:
        """How many attempts at it came before this one."""
        return self._task.attempt.number

    def taskAttemptId(self) -> int:
        """A number that no other attempt of the context has."""
        return self._task.attempt.id

    def getLocalProperty(self, key: str) -> str | None:
        """What the thread that started the job had set with `setLocalProperty`."""
        return self._task.spec.properties.get(key)

    def cpus(self) -> int:
        """The cores of a task, which is always 1."""
        return 1

    def cpuAmount(self) -> float:
        """The same as `cpus`."""
        return 1.0

    def resources(self) -> dict[str, object]:
        """Empty, since Overspill assigns no GPUs."""
        return {}


class BarrierTaskInfo(NamedTuple):
    """Where a task of a barrier stage runs."""

    address: str


class BarrierTaskContext(TaskContext):
    """A task of `RDD.barrier()`, which can wait for the other tasks of its stage."""

    @classmethod
    def get(cls) -> "BarrierTaskContext":
        """The current task."""
        if not task.current:
            raise RuntimeError("BarrierTaskContext.get() works only inside a task")
        return cls(task.current)

    def barrier(self) -> None:
        """Waits until every task of the stage has made this call."""
        self.allGather()

    def allGather(self, message: str = "") -> list[str]:
        """Like `barrier`, and returns the `message` of each task."""
        spec, self._task.barriers = self._task.spec, self._task.barriers + 1
        if not self._task.spec.tasks == spec.partitions <= spec.workers:
            raise RuntimeError(
                f"a barrier needs all {spec.partitions} partitions to run at once, in one job, and"
                f" there are {spec.workers} workers; use fewer partitions or more workers"
            )
        stem = f"{spec.work_dir}/barrier-{spec.stage}-{self._task.barriers}"
        with _storage.writing(f"{stem}-{self.partitionId()}", spec.tmp_dir) as file:
            file.write(message.encode())
        return [_read_once_written(f"{stem}-{other}") for other in range(spec.partitions)]

    def getTaskInfos(self) -> list[BarrierTaskInfo]:
        """One for each task of the stage."""
        return [BarrierTaskInfo("localhost")] * self._task.spec.partitions


def _read_once_written(path: str) -> str:
    while True:
        try:
            with _storage.reading(path) as file:
                return file.read().decode()
        except FileNotFoundError:
            time.sleep(0.1 if _storage.is_url(path) else 0.005)
