"""Where the tasks of a context run, and where their files go."""

import os
from concurrent.futures import Future
from typing import Protocol

from overspill._run.execute import execute
from overspill._run.pool import WorkerPool
from overspill._run.process import Process
from overspill._run.settings import Settings
from overspill._run.workdir import SharedDir, WorkDir
from overspill._task import Attempt, StageSpec


class Site(Protocol):
    """One machine, or a cluster."""

    #: The driver's own folder.
    local_dir: WorkDir

    @property
    def work_dir(self) -> WorkDir | SharedDir:
        """The folder that the driver and all tasks share."""

    def share_file(self, name: str, files_dir: str) -> str | None:
        """The archive from which tasks get a file of `files_dir`, unless they can read that."""

    def share_code(self, code: bytes) -> bytes | str:
        """What tasks are given for the code of a stage."""

    def submit(self, spec: StageSpec, attempt: Attempt) -> Future[bytes]:
        """Has a task run. Its result is its pickled `Outcome`."""

    def interrupt(self, futures: list[Future[bytes]]) -> None:
        """Cancels tasks, and ends those that have begun."""

    def close(self) -> None:
        """Ends all tasks, and removes the folders."""


class OneMachine:
    """A pool of processes beside the driver. It takes over those that have been `started`."""

    def __init__(self, settings: Settings, started: list[Process]) -> None:
        self.local_dir = self.work_dir = WorkDir(settings.tmp_dir)
        self._pool = WorkerPool(settings.workers, {**os.environ, **settings.environment}, started)

    def share_file(self, name: str, files_dir: str) -> None:
        return None

    def share_code(self, code: bytes) -> bytes:
        return code

    def submit(self, spec: StageSpec, attempt: Attempt) -> Future[bytes]:
        return self._pool.submit(execute, spec, attempt)

    def interrupt(self, futures: list[Future[bytes]]) -> None:
        self._pool.interrupt(futures)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self.local_dir.remove()
