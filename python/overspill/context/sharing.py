"""Variables and files that the driver shares with tasks."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from overspill._deferred import Deferred
from overspill._native import FileReader
from overspill._storage import is_url
from overspill.accumulators import Accumulator, AccumulatorParam, AddingAccumulatorParam
from overspill.broadcast import Broadcast
from overspill.conf import SparkConf
from overspill.context.control import Control
from overspill.files import SparkFiles

if TYPE_CHECKING:
    import shutil

    from overspill._io import paths
    from overspill._io.paths import PathLike
else:
    shutil, paths = Deferred("shutil"), Deferred("overspill._io.paths")

T = TypeVar("T")


class Sharing(Control):
    """Broadcasts, accumulators, added files and the checkpoint folder."""

    #: The suffixes of added files that go on `sys.path`.
    PACKAGE_EXTENSIONS = (".zip", ".egg", ".jar")

    def __init__(self, conf: SparkConf) -> None:
        super().__init__(conf)
        #: The path of each added file and archive, by its name in `SparkFiles`.
        self._files: dict[str, str] = {}
        self._archives: dict[str, str] = {}
        self._checkpoint_dir: str | None = None

    def broadcast(self, value: T) -> Broadcast[T]:
        """Shares a value that is too large to send with each task."""
        self._scheduler.check_running()
        folder = self._scheduler.work_dir.new_path("broadcast")
        return Broadcast._create(folder, self._scheduler.local_dir.path, value)

    def accumulator(
        self, value: T, accum_param: AccumulatorParam[T] | None = None
    ) -> Accumulator[T]:
        """A sum that tasks add to, from `value` on. All but a number needs `accum_param`."""
        if accum_param is None:
            zeros: list[Any] = [zero for zero in (0, 0.0, 0j) if isinstance(value, type(zero))]
            if not zeros:
                raise TypeError(f"an accumulator of {type(value).__name__} needs an accum_param")
            accum_param = AddingAccumulatorParam(zeros[0])
        with self._lock:
            accumulator = Accumulator(len(self._scheduler.accumulators), value, accum_param)
            self._scheduler.accumulators.append(accumulator)
        return accumulator

    def addFile(self, path: PathLike, recursive: bool = False) -> None:
        """Copies a file, or with `recursive` a folder, to where `SparkFiles.get` finds it."""
        source = paths.absolute(paths.resolve(path))
        if os.path.isdir(source) and not recursive:
            raise IsADirectoryError(f"{source} is a directory; add it with recursive=True")
        self._add(self._files, source, os.path.basename(source), _copy)

    def addPyFile(self, path: PathLike) -> None:
        """Adds a module or a zip of packages, which tasks and the driver can then import."""
        self.addFile(path)
        copy = SparkFiles.get(os.path.basename(path))
        entry = copy if copy.lower().endswith(self.PACKAGE_EXTENSIONS) else os.path.dirname(copy)
        if entry not in sys.path:
            sys.path.insert(1, entry)
        importlib.invalidate_caches()

    def addArchive(self, path: PathLike) -> None:
        """Unpacks a zip or a tar into a folder with its name, or with the name after a `#`."""
        source, _, name = os.fspath(path).partition("#")
        source = paths.absolute(paths.resolve(source))
        self._add(self._archives, source, name or os.path.basename(source), self._unpack)

    @property
    def listFiles(self) -> list[str]:
        """The files that have been added."""
        return list(map(paths.url_of, self._files.values()))

    @property
    def listArchives(self) -> list[str]:
        """The archives that have been added."""
        return list(map(paths.url_of, self._archives.values()))

    def _add(
        self, added: dict[str, str], source: str, name: str, place: Callable[[str, str], None]
    ) -> None:
        self._scheduler.check_running()
        if name not in added:
            place(source, SparkFiles.get(name))
            self._scheduler.share_file(name)
            added[name] = source
        elif added[name] != source:
            raise ValueError(f"cannot add {source}, since {added[name]} was added under its name")

    def _unpack(self, source: str, folder: str) -> None:
        copy = self._scheduler.local_dir.new_path("archive") + os.path.basename(source)
        _copy(source, copy)
        if copy.lower().endswith(self.PACKAGE_EXTENSIONS):
            shutil.unpack_archive(copy, folder, "zip")
        else:
            shutil.unpack_archive(copy, folder, filter="data")
        os.remove(copy)

    def setCheckpointDir(self, dirName: PathLike) -> None:
        """Chooses where `RDD.checkpoint` writes: in a new folder inside `dirName`."""
        root = f"{paths.absolute(paths.resolve(dirName)).rstrip('/')}/{os.urandom(8).hex()}"
        if not is_url(root):
            os.makedirs(root)
        self._checkpoint_dir = paths.url_of(root)

    def getCheckpointDir(self) -> str | None:
        """That new folder."""
        return self._checkpoint_dir


def _copy(source: str, target: str) -> None:
    if is_url(source):
        with open(target, "wb") as file:
            shutil.copyfileobj(FileReader(source, 0, ""), file)
    elif os.path.isdir(source):
        shutil.copytree(source, target)
    else:
        shutil.copy(source, target)
