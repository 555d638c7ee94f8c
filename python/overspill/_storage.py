"""A context's own files. On a cluster they may be in S3, where there are no folders."""

import contextlib
import io
import os
from collections.abc import Iterator
from typing import IO, Any

from overspill import _native
from overspill._deferred import Deferred

_shutil = Deferred("shutil")

#: An upload takes about a quarter of this.
_UPLOAD_BUDGET = 32 << 20

#: The work folders in S3 that the driver still has. Once a context has stopped, its keys and its
#: endpoint are no longer set, so no request may be made for its files.
live_urls: set[str] = set()


def is_url(path: str) -> bool:
    """Whether `path` is in S3."""
    return path.startswith(("s3://", "s3a://"))


def is_live(path: str) -> bool:
    """In the driver: whether a file or a folder that was made has not gone with its context."""
    return path.startswith(tuple(live_urls)) if is_url(path) else os.path.exists(path)


def make_folder(folder: str) -> None:
    """Lets files be written in `folder`."""
    if not is_url(folder):
        os.makedirs(folder, exist_ok=True)


def remove_tree(folder: str) -> None:
    """Removes as much of a folder as it can."""
    if not is_url(folder):
        _shutil.rmtree(folder, ignore_errors=True)
    elif is_live(folder):
        with contextlib.suppress(OSError):
            _native.remove_files(folder)


class _Raw(io.RawIOBase):
    def __init__(self, native: Any) -> None:
        self._native = native

    def readable(self) -> bool:
        return True

    def writable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._native.read(min(len(buffer), 1 << 20))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: Any) -> int:
        part = bytes(memoryview(data).cast("B")[: 1 << 20])
        self._native.write(part)
        return len(part)


def reading(path: str) -> IO[bytes]:
    """Opens a file or an object."""
    if is_url(path):
        return io.BufferedReader(_Raw(_native.FileReader(path, 0, "")))
    return open(path, "rb")


@contextlib.contextmanager
def writing(path: str, tmp_dir: str) -> Iterator[IO[bytes]]:
    """A file or an object that appears at the end of the `with` block, unless that raises."""
    output = _native.FileWriter(path, _UPLOAD_BUDGET, tmp_dir)
    with io.BufferedWriter(_Raw(output)) as file:
        yield file
    output.commit()
