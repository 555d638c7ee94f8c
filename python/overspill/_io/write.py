"""The parts of a saved folder."""

import importlib
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from overspill import _task as task
from overspill._native import FileWriter
from overspill.errors import NeedsJvm

#: Passes the bytes of a file with the given items to a function.
Format = Callable[[Iterable[Any], Callable[[bytes], object]], None]

_CODEC_SUFFIXES = {
    "GzipCodec": ".gz",
    "BZip2Codec": ".bz2",
    "DefaultCodec": ".deflate",
    "DeflateCodec": ".deflate",
    "ZStandardCodec": ".zst",
}

#: The codecs that the native writer lacks, each as a module and its class.
_COMPRESSORS = {".bz2": ("bz2", "BZ2Compressor"), ".deflate": ("zlib", "compressobj")}

#: About how many bytes of lines are written at once.
_BATCH = 64 << 10


def text_suffix(codec: str | None) -> str:
    """How the names of text files end that have the codec with this Java class."""
    if not codec:
        return ""
    if suffix := _CODEC_SUFFIXES.get(codec.removeprefix("org.apache.hadoop.io.compress.")):
        return suffix
    advice = "use GzipCodec, BZip2Codec, DefaultCodec or ZStandardCodec"
    raise NeedsJvm(f"compressing text with {codec}", advice)


def write_part(
    paths: list[str], format: Format, partition: int, items: Iterable[Any]
) -> Iterable[None]:
    """Writes one file, compressed as its name says. It appears whole, and replaces that of any
    other attempt."""
    target = task.running().target(paths[partition])
    # The writer takes about a quarter of what it is told the budget is.
    output = FileWriter(target.path, 3 * target.memory, target.tmp_dir)
    _write_through(target.path, format, items, output.write)
    output.commit()
    return ()


def _write_through(
    path: str, format: Format, items: Iterable[Any], write: Callable[[bytes], object]
) -> None:
    if names := _COMPRESSORS.get(os.path.splitext(path)[1]):
        compressor = getattr(importlib.import_module(names[0]), names[1])()
        format(items, lambda data: write(compressor.compress(data)))
        write(compressor.flush())
    else:
        format(items, write)


def write_lines(items: Iterable[Any], write: Callable[[bytes], object]) -> None:
    """A line for each item: bytes as they are, and anything else as its `str`."""
    items, count = iter(items), 1
    while batch := list(islice(items, count)):
        try:
            data = "\n".join(batch).encode()
        except TypeError:
            data = b"\n".join([it if isinstance(it, bytes) else str(it).encode() for it in batch])
        write(data + b"\n")
        count = max(1, min(2 * count, 1024, count * _BATCH // (len(data) + 1)))


def write_tabbed(separator: str, pairs: Iterable[Any], write: Callable[[bytes], object]) -> None:
    """Hadoop's text output: a key, the separator and a value, leaving out what is `None`."""

    def lines() -> Iterator[str]:
        for key, value in pairs:
            if fields := [_as_java(field) for field in (key, value) if field is not None]:
                yield separator.join(fields)

    write_lines(lines(), write)


def _as_java(field: object) -> str:
    if isinstance(field, bytes | bytearray):
        return field.hex(" ")
    return str(field).lower() if isinstance(field, bool) else str(field)
