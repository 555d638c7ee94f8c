"""Finds the files that `SparkContext.addFile` has copied."""

import os
from typing import ClassVar

from overspill import _task as task


class SparkFiles:
    """Paths of added files, in the driver and in tasks."""

    _root: ClassVar[str | None] = None

    def __init__(self) -> None:
        raise NotImplementedError("SparkFiles has only class methods")

    @classmethod
    def get(cls, filename: str) -> str:
        """The path of the added file or archive that has this name."""
        return os.path.join(cls.getRootDirectory(), filename)

    @classmethod
    def getRootDirectory(cls) -> str:
        """The folder of all added files."""
        root = task.current.spec.files_dir if task.current else cls._root
        if root is None:
            raise RuntimeError("SparkFiles needs a running SparkContext")
        return root
