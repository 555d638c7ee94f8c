"""Runs a job: the stages whose files are missing, one at a time, each as a set of tasks."""

import itertools
import os
import pickle
import queue
import sys
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from overspill import _alias
from overspill import _task as task
from overspill._plan.nodes import Output, Store
from overspill._run.jobs import Job, Jobs, Stage
from overspill._run.progress import Progress
from overspill._run.settings import Settings
from overspill._run.site import Site
from overspill.accumulators import Accumulator
from overspill.errors import TaskError, WorkerLost, _error_of

#: How often a task is tried if its worker dies.
_ATTEMPTS = 4

#: How soon a waiting job notices that it has been cancelled, in seconds.
_POLL = 0.05

#: So many tasks for each worker are submitted at a time.
_TASKS_PER_WORKER = 16

_Finished = dict[int, task.Outcome]


class Scheduler:
    """The workers and the files of one context. Several threads may run jobs at once."""

    def __init__(self, settings: Settings, site: Site) -> None:
        self.settings = settings
        self.work_dir, self.local_dir = site.work_dir, site.local_dir
        self.files_dir = self.local_dir.new_path("files")
        os.mkdir(self.files_dir)
        self._added: list[str] = []
        self.jobs = Jobs()
        self.accumulators: list[Accumulator[Any]] = []
        self._site = site
        self._stage_ids = itertools.count()
        self._attempt_ids = itertools.count()
        self._is_stopped = False
        self.pid = os.getpid()

    def stop(self) -> None:
        """Cancels all jobs, ends the workers and removes the files."""
        self._is_stopped = True
        self.jobs.cancel("because its SparkContext was stopped")
        self._site.close()

    def share_file(self, name: str) -> None:
        """Lets later tasks read what has been put into `files_dir` under `name`."""
        self._added += filter(None, [self._site.share_file(name, self.files_dir)])

    def check_running(self) -> None:
        """Raises `RuntimeError` after `stop`, or in a forked process."""
        if os.getpid() != self.pid:
            raise RuntimeError("a forked process cannot use its parent's SparkContext; use threads")
        if self._is_stopped:
            raise RuntimeError("this SparkContext has been stopped; create a new one")

    def fill(self, store: Store, partitions: Sequence[int]) -> None:
        """Computes `partitions` of `store`, and before that whatever they are made of."""
        with self.jobs.start() as job:
            self.check_running()
            progress = Progress(self.settings.shows_progress)
            try:
                # A lineage can be thousands of stages long, so this is no recursion.
                wanted = [(store, partitions)]
                while wanted:
                    store, partitions = wanted[-1]
                    missing = store.missing(partitions)
                    needs = store.parent.needs(missing) if missing else ()
                    if first := next((it for it in needs if it[0].missing(it[1])), None):
                        wanted.append(first)
                    else:
                        self._fill_in_turn(job, progress, *wanted.pop())
            finally:
                progress.clear()

    def _fill_in_turn(
        self, job: Job, progress: Progress, store: Store, partitions: Sequence[int]
    ) -> None:
        """Waits for any other job that is filling `store`, and does what it has left."""
        while not store.turn.acquire(timeout=_POLL):
            job.check()
        finished: _Finished = {}
        try:
            if missing := store.missing(partitions):
                self._run_stage(job, progress, store, missing, finished)
        except TaskError as error:
            if not store.abandon_for(error.original):
                raise
            finished.clear()
        finally:
            try:
                for partition, outcome in sorted(finished.items()):
                    store.add(partition, Output(outcome.path, outcome.summary, outcome.size))
                    for aid, addition in outcome.additions.items():
                        self.accumulators[aid].add(addition)
            finally:
                store.turn.release()

    def _run_stage(
        self, job: Job, progress: Progress, store: Store, partitions: list[int], finished: _Finished
    ) -> None:
        stage = Stage(next(self._stage_ids), store.name, len(partitions))
        job.stages.append(stage)
        spec, folder = self._describe(job, stage, store), store.make_folder()
        pending: dict[Future[bytes], task.Attempt] = {}
        ended: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()

        def submit(partition: int, number: int) -> None:
            id = next(self._attempt_ids)
            attempt = task.Attempt(id, partition, number, f"{folder}/{partition}-{id}")
            future = self._site.submit(spec, attempt)
            pending[future] = attempt
            future.add_done_callback(ended.put)

        waiting = iter(partitions)
        try:
            for partition in itertools.islice(waiting, _TASKS_PER_WORKER * self.settings.workers):
                submit(partition, 0)
            while pending:
                stage.active = min(len(pending), self.settings.workers)
                progress.show(stage)
                try:
                    future = ended.get(timeout=_POLL)
                except queue.Empty:
                    continue
                finally:
                    job.check()
                attempt = pending.pop(future)
                if error := future.exception():
                    stage.failed += 1
                    self._raise_unless_retried(error, stage, attempt)
                    submit(attempt.partition, attempt.number + 1)
                else:
                    finished[attempt.partition] = pickle.loads(future.result())
                    stage.done += 1
                    for partition in itertools.islice(waiting, 1):
                        submit(partition, 0)
        finally:
            stage.active = 0
            self._site.interrupt(list(pending))

    def _describe(self, job: Job, stage: Stage, store: Store) -> task.StageSpec:
        code = pickle.dumps((store.parent.reader(), store.sink()), pickle.HIGHEST_PROTOCOL)
        return task.StageSpec(
            stage=stage.id,
            code=self._site.share_code(code),
            partitions=store.parent.count,
            tasks=stage.tasks,
            workers=self.settings.workers,
            memory=self.settings.worker_memory,
            spill_threshold=self.settings.spill_threshold,
            work_dir=self.work_dir.path,
            tmp_dir=self.local_dir.path,
            files_dir=self.files_dir,
            added=list(self._added),
            properties=job.properties,
            import_path=list(map(str, sys.path)),
            is_aliased=_alias.is_installed(),
        )

    def _raise_unless_retried(self, error: BaseException, stage: Stage, at: task.Attempt) -> None:
        tries, place = at.number + 1, f"partition {at.partition} of stage {stage.id} ({stage.name})"
        if isinstance(error, TaskError):
            if tries >= self.settings.max_failures:
                raise _error_of(TaskError, f"{place} failed in a worker:\n{error}", error.original)
        elif not isinstance(error, WorkerLost):
            raise error
        elif tries >= max(_ATTEMPTS, self.settings.max_failures):
            raise WorkerLost(
                f"{place} was tried {tries} times, and its last worker {error}; look for a closure"
                " that exits, crashes or takes all memory"
            )
