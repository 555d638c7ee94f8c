"""The record of jobs and stages, through which they are watched and cancelled."""

import collections
import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator

from overspill.errors import JobCancelled

# The local properties that Spark gives a meaning.
GROUP = "spark.jobGroup.id"
DESCRIPTION = "spark.job.description"
TAGS = "spark.job.tags"
INTERRUPT = "spark.job.interruptOnCancel"

_REMEMBERED_JOBS = 1000


class _Local(threading.local):
    def __init__(self) -> None:
        self.properties: dict[str, str] = {}


#: The properties that each thread gives to the jobs that it starts.
local = _Local()


def tags_of(properties: dict[str, str]) -> set[str]:
    """The tags among `properties`."""
    return set(properties.get(TAGS, "").split(",")) - {""}


class Stage:
    """The counts of one stage's tasks."""

    def __init__(self, id: int, name: str, tasks: int) -> None:
        self.id = id
        self.name = name
        self.tasks = tasks
        self.active = self.done = self.failed = 0


class Job:
    """One action's work."""

    def __init__(self, id: int) -> None:
        self.id = id
        self.properties = dict(local.properties)
        self.stages: list[Stage] = []
        self.status = "RUNNING"
        self.why_cancelled: str | None = None

    def check(self) -> None:
        """Raises `JobCancelled` if the job has been."""
        if self.why_cancelled:
            raise JobCancelled(f"job {self.id} was cancelled {self.why_cancelled}")


class Jobs:
    """The jobs of one context. Any thread may use it."""

    def __init__(self) -> None:
        self._ids = itertools.count()
        self._recent: collections.deque[Job] = collections.deque(maxlen=_REMEMBERED_JOBS)
        self._running: dict[int, Job] = {}

    @contextlib.contextmanager
    def start(self) -> Iterator[Job]:
        """Records a job that runs for as long as the `with` block."""
        job = Job(next(self._ids))
        self._recent.append(job)
        self._running[job.id] = job
        try:
            yield job
            job.status = "SUCCEEDED"
        except BaseException:
            job.status = "FAILED"
            raise
        finally:
            del self._running[job.id]

    def recent(self) -> list[Job]:
        """The last jobs, oldest first."""
        return list(self._recent)

    def running(self) -> list[Job]:
        """The jobs that have not ended."""
        return list(self._running.values())

    def cancel(self, why: str, is_meant: Callable[[Job], bool] = lambda job: True) -> None:
        """Makes running jobs raise `JobCancelled`."""
        for job in filter(is_meant, self.running()):
            job.why_cancelled = why
