"""Paths as Hadoop takes them, and how it cuts their files into splits."""

import contextlib
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from overspill import _native
from overspill._storage import is_url
from overspill.errors import JobError, NeedsJvm, _error_of

PathLike = str | os.PathLike[str]

#: Hadoop's block size for local files and for S3.
_LONGEST_SPLIT = 32 << 20

#: The last split of a file may be this much longer, so that none is tiny.
_SLACK = 1.1

#: The suffixes of files that are compressed as a whole.
CODECS = ("gz", "bz2", "deflate", "zst", "xz", "snappy", "lz4")


class File(NamedTuple):
    """A file or an object."""

    path: str
    size: int

    @property
    def codec(self) -> str:
        """The suffix that says how it is compressed, or nothing."""
        suffix = self.path.rpartition(".")[2]
        return suffix if suffix in CODECS else ""


class Split(NamedTuple):
    """The bytes of a file that one task is responsible for."""

    file: File
    start: int
    stop: int


def resolve(path: PathLike) -> str:
    """A local path or one in S3."""
    path = os.fspath(path)
    if match := re.match(r"file:(?://(?:localhost)?)?(/.*)", path, re.DOTALL):
        return match[1] if os.path.exists(match[1]) else _unquoted(match[1])
    if (match := re.match(r"([a-z][a-z0-9+]+)://", path)) and not is_url(path):
        raise NeedsJvm(f"a path that starts with {match[0]}", "use a local path or s3://")
    return path


def _unquoted(path: str) -> str:
    decoded = re.sub(rb"%([0-9A-Fa-f]{2})", lambda it: bytes([int(it[1], 16)]), os.fsencode(path))
    return os.fsdecode(decoded)


def absolute(path: str) -> str:
    """`path` as any process can use it."""
    return path if is_url(path) else os.path.abspath(path)


def url_of(path: str) -> str:
    """How Spark names a file."""
    return path if is_url(path) else f"file:{path}"


@contextlib.contextmanager
def failing_the_job() -> Iterator[None]:
    """Makes an `OSError` a `JobError` too. Scripts handle a missing file as a failed job."""
    try:
        yield
    except OSError as error:
        raise _error_of(JobError, str(error), error) from None


@failing_the_job()
def list_files(paths: PathLike) -> list[File]:
    """The files of paths, folders and globs that commas separate. Hidden names are left out."""
    paths = os.fspath(paths)
    is_one = os.path.exists(paths)
    found = []
    for path in map(resolve, [paths] if is_one else re.split(r",(?![^{]*\})", paths)):
        if os.path.isdir(path) and all(map(_is_hidden, os.listdir(path))):
            continue
        for name, size in _native.list_files(absolute(path) if path == "-" else path):
            if name == path or not _is_hidden(os.path.basename(name)):
                found.append(File(absolute(name), size))
    return found


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "_"))


def split_evenly(files: list[File], least: int) -> list[Split]:
    """At least `least` splits, if the files can be cut."""
    even = sum(file.size for file in files) // max(least, 1)
    return split(files, max(1, min(even, _LONGEST_SPLIT)))


def split(files: list[File], length: int = _LONGEST_SPLIT) -> list[Split]:
    """Splits of `length` bytes. A compressed file is one split, and an empty one is none."""
    splits = []
    for file in (file for file in files if file.size):
        start = 0
        while not file.codec and file.size - start > length * _SLACK:
            splits.append(Split(file, start, start + length))
            start += length
        splits.append(Split(file, start, file.size))
    return splits


def group_files(files: list[File], count: int) -> list[list[File]]:
    """About `count` groups of whole files, with about equal sizes."""
    enough = -(-sum(file.size for file in files) // max(count, 1))
    groups: list[list[File]] = []
    size = 0
    for file in files:
        if not groups or 0 < enough <= size:
            groups.append([])
            size = 0
        groups[-1].append(file)
        size += file.size
    return groups
