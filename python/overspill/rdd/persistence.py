"""Keeping an RDD for later jobs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from overspill._io import paths
from overspill._plan import stored
from overspill._plan.nodes import Node
from overspill._plan.shuffle import Side
from overspill._plan.stored import Checkpoint, Stored
from overspill.rdd.base import Base, Partitioner, T_co
from overspill.storagelevel import StorageLevel

if TYPE_CHECKING:
    from overspill.context import SparkContext
    from overspill.rdd import RDD


class Persistence(Base[T_co]):
    """`persist` and checkpoints."""

    def __init__(
        self, node: Node, ctx: SparkContext, partitioner: Partitioner | None = None
    ) -> None:
        super().__init__(node, ctx, partitioner)
        self.is_cached = False
        self.is_checkpointed = False
        self._level = StorageLevel.NONE
        self._checkpoint: Checkpoint | None = None
        #: While it is persisted, its last shuffle for a join, which the next join can use again.
        self._last_grouping: tuple[Partitioner, Side] | None = None

    def cache(self) -> RDD[T_co]:
        """The same as `persist()`."""
        return self.persist()

    def persist(self, storageLevel: StorageLevel = StorageLevel.MEMORY_ONLY) -> RDD[T_co]:
        """Keeps each partition once it has been computed, in a file whatever the level."""
        if self._level not in (StorageLevel.NONE, storageLevel):
            raise RuntimeError(
                f"cannot change the storage level of an RDD that has one ({self._level});"
                " call unpersist first"
            )
        if not (self.is_cached or self._checkpoint):
            store = self._store("persist", self._sealed().inner, stored.write_items)
            self._slot.inner = Stored("PersistedRDD", store)
        self.is_cached, self._level = True, storageLevel
        return self._self

    def unpersist(self, blocking: bool = False) -> RDD[T_co]:
        """Removes what `persist` has kept."""
        if self.is_cached and not self._checkpoint:
            (self._slot.inner,) = self._slot.inner.lineage()
        self.is_cached, self._level, self._last_grouping = False, StorageLevel.NONE, None
        return self._self

    def getStorageLevel(self) -> StorageLevel:
        """The level that `persist` was given, or `StorageLevel.NONE`."""
        return self._level

    def checkpoint(self) -> None:
        """Has the next job write it into the checkpoint folder, and forget how it was made."""
        root = self.ctx.getCheckpointDir()
        if root is None:
            raise RuntimeError("the checkpoint directory has not been set; call setCheckpointDir")
        if not self._checkpoint:
            self._cut_lineage(f"{paths.resolve(root)}/rdd-{self._id}").keep_files()
        self.is_checkpointed = True

    def localCheckpoint(self) -> None:
        """Like `checkpoint`, in the context's own folder."""
        if not self._checkpoint:
            self._cut_lineage(self._new_folder())
        if self._level == StorageLevel.NONE:
            self._level = StorageLevel.MEMORY_AND_DISK_DESER

    def _cut_lineage(self, folder: str) -> Checkpoint:
        self._checkpoint = Checkpoint(self._sealed().inner, folder)
        self._slot.inner = Stored("CheckpointRDD", self._checkpoint)
        return self._checkpoint

    def isCheckpointed(self) -> bool:
        """Whether a checkpoint of either kind has been written."""
        return self._checkpoint is not None and self._checkpoint.is_complete

    def isLocallyCheckpointed(self) -> bool:
        """Whether `localCheckpoint` has been called."""
        return self._checkpoint is not None and not self.is_checkpointed

    def getCheckpointFile(self) -> str | None:
        """The folder of the checkpoint, once it has been written."""
        if self._checkpoint and self._checkpoint.is_complete and self.is_checkpointed:
            return paths.url_of(self._checkpoint.folder)
        return None

    def cleanShuffleDependencies(self, blocking: bool = False) -> None:
        """Does nothing. A shuffle's files are removed as soon as no RDD depends on them."""
