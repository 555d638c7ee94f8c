"""Labelling, watching and cancelling jobs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from overspill._deferred import Deferred
from overspill._run import jobs
from overspill.context.lifetime import Lifetime

if TYPE_CHECKING:
    from overspill import status
else:
    status = Deferred("overspill.status")


class Control(Lifetime):
    """Labels belong to the calling thread, and apply to the jobs that it starts afterwards.

    Cancelling a job always kills the workers that run its tasks. New ones take their place.
    """

    def setLocalProperty(self, key: str, value: str | None) -> None:
        """Sets a property that tasks can read from their `TaskContext`. `None` removes it."""
        if value is None:
            jobs.local.properties.pop(key, None)
        else:
            jobs.local.properties[key] = value

    def getLocalProperty(self, key: str) -> str | None:
        """What `setLocalProperty` has set."""
        return jobs.local.properties.get(key)

    def setJobGroup(self, groupId: str, description: str, interruptOnCancel: bool = False) -> None:
        """Puts jobs in a group, for `cancelJobGroup`."""
        self.setLocalProperty(jobs.GROUP, groupId)
        self.setJobDescription(description)
        self.setInterruptOnCancel(interruptOnCancel)

    def setJobDescription(self, value: str | None) -> None:
        """Sets the property `spark.job.description`."""
        self.setLocalProperty(jobs.DESCRIPTION, value)

    def setInterruptOnCancel(self, interruptOnCancel: bool) -> None:
        """Sets the property `spark.job.interruptOnCancel`."""
        self.setLocalProperty(jobs.INTERRUPT, str(interruptOnCancel).lower())

    def addJobTag(self, tag: str) -> None:
        """Tags jobs, for `cancelJobsWithTag`."""
        self._set_tags(self.getJobTags() | {_checked(tag)})

    def removeJobTag(self, tag: str) -> None:
        """Stops giving jobs this tag."""
        self._set_tags(self.getJobTags() - {_checked(tag)})

    def clearJobTags(self) -> None:
        """Stops giving jobs any tag."""
        self._set_tags(set())

    def getJobTags(self) -> set[str]:
        """The tags that jobs get."""
        return jobs.tags_of(jobs.local.properties)

    def _set_tags(self, tags: set[str]) -> None:
        self.setLocalProperty(jobs.TAGS, ",".join(sorted(tags)) or None)

    def cancelJobGroup(self, groupId: str) -> None:
        """Makes the running jobs of a group raise `JobCancelled`."""
        why = f"with the job group {groupId}"
        self._scheduler.jobs.cancel(why, lambda job: job.properties.get(jobs.GROUP) == groupId)

    def cancelJobsWithTag(self, tag: str) -> None:
        """The same for those with a tag."""
        why = f"with the tag {_checked(tag)}"
        self._scheduler.jobs.cancel(why, lambda job: tag in jobs.tags_of(job.properties))

    def cancelAllJobs(self) -> None:
        """The same for all."""
        self._scheduler.jobs.cancel("with all jobs")

    def statusTracker(self) -> status.StatusTracker:
        """A view of recent jobs."""
        return status.StatusTracker(self._scheduler.jobs)


def _checked(tag: str) -> str:
    if not tag or "," in tag:
        raise ValueError(f"a job tag must not be empty or have a comma: {tag!r}")
    return tag
