"""The state of recent jobs, for another thread to watch."""

from typing import NamedTuple

from overspill._run.jobs import GROUP, Jobs


class SparkJobInfo(NamedTuple):
    """A job: its stages so far, and `RUNNING`, `SUCCEEDED` or `FAILED`."""

    jobId: int
    stageIds: list[int]
    status: str


class SparkStageInfo(NamedTuple):
    """A stage, and its counts of tasks."""

    stageId: int
    currentAttemptId: int
    name: str
    numTasks: int
    numActiveTasks: int
    numCompletedTasks: int
    numFailedTasks: int


class StatusTracker:
    """Made by `SparkContext.statusTracker`. It knows the last thousand jobs."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs

    def getJobIdsForGroup(self, jobGroup: str | None = None) -> list[int]:
        """The jobs of a group, or those without one, newest first."""
        jobs = reversed(self._jobs.recent())
        return [job.id for job in jobs if job.properties.get(GROUP) == jobGroup]

    def getActiveJobsIds(self) -> list[int]:
        """The jobs that are running."""
        return [job.id for job in self._jobs.running()]

    def getActiveStageIds(self) -> list[int]:
        """The stages that are running."""
        return [stage.id for job in self._jobs.running() for stage in job.stages[-1:]]

    def getJobInfo(self, jobId: int) -> SparkJobInfo | None:
        """A job, or `None` if it is not known."""
        for job in self._jobs.recent():
            if job.id == jobId:
                return SparkJobInfo(job.id, [stage.id for stage in job.stages], job.status)
        return None

    def getStageInfo(self, stageId: int) -> SparkStageInfo | None:
        """A stage, or `None` if it is not known."""
        for stage in (stage for job in self._jobs.recent() for stage in job.stages):
            if stage.id == stageId:
                counts = stage.tasks, stage.active, stage.done, stage.failed
                return SparkStageInfo(stage.id, 0, stage.name, *counts)
        return None
