"""Files as lines, as records of one length, and as a whole."""

import codecs
import importlib
import itertools
import re
from collections.abc import Iterator
from typing import Protocol

from overspill._io.paths import File, Split, url_of
from overspill._native import FileReader
from overspill.errors import NeedsJvm

#: Small enough that a block's lines are still in cache when closures get them.
_BLOCK = 64 << 10

_LINE_END = re.compile(rb"\r\n?|\n")


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def _blocks(file: File, offset: int = 0, decompresses: bool = True) -> Iterator[bytes]:
    codec = file.codec if decompresses and file.size else ""
    if codec in ("snappy", "lz4"):
        raise NeedsJvm(f"reading {file.path}", "use gzip, bzip2, xz or zstd for text")
    stream: _Readable = FileReader(file.path, offset, codec)
    if module := {"bz2": "bz2", "xz": "lzma"}.get(codec):
        stream = importlib.import_module(module).open(stream)
    return iter(lambda: stream.read(_BLOCK), b"")


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only between lines."""
    begun: list[bytes] = []
    for block in blocks:
        # A CR at the very end may be half of a CRLF.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        if end:
            yield b"".join([*begun, block[:end]])
            begun.clear()
        begun.append(block[end:])
    if rest := b"".join(begun):
        yield rest


def _own_lines(split: Split) -> Iterator[tuple[int, bytes]]:
    """Offsets and blocks of the lines that start after `split.start` and up to `split.stop`.

    The first line of a file belongs to its first split.
    """
    offset, skips_line = split.start, split.start > 0
    for block in _whole_lines(_blocks(split.file, split.start)):
        if skips_line:
            skipped = _end_of_line(block, 0)
            offset, block, skips_line = offset + skipped, block[skipped:], False
        if not split.file.codec:
            if offset > split.stop:
                return
            if offset + len(block) > split.stop:
                block = block[: _end_of_line(block, split.stop - offset)]
        yield offset, block
        offset += len(block)


def _end_of_line(block: bytes, at: int) -> int:
    end = _LINE_END.search(block, at)
    return end.end() if end else len(block)


def _without_mark(offset: int, block: bytes) -> bytes:
    return block.removeprefix(codecs.BOM_UTF8) if offset == 0 else block


def _decode_lines(offset: int, block: bytes) -> list[str]:
    text = _without_mark(offset, block).decode("utf-8", "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    if not lines[-1]:
        lines.pop()
    return lines


def lines(split: Split) -> Iterator[str]:
    """The lines of a split. LF, CRLF and CR end one, and invalid UTF-8 becomes U+FFFD."""
    return itertools.chain.from_iterable(itertools.starmap(_decode_lines, _own_lines(split)))


def byte_lines(split: Split) -> Iterator[bytes]:
    """The same, not decoded."""
    for offset, block in _own_lines(split):
        yield from _without_mark(offset, block).splitlines()


def placed_lines(split: Split) -> Iterator[tuple[int, str]]:
    """Each line after its offset in the file."""
    for offset, block in _own_lines(split):
        for line in block.splitlines(keepends=True):
            yield offset, _without_mark(offset, line).rstrip(b"\r\n").decode("utf-8", "replace")
            offset += len(line)


def delimited(delimiter: bytes, file: File) -> Iterator[tuple[int, str]]:
    """The same for records that end with `delimiter`."""
    offset, rest = 0, b""
    for block in _blocks(file):
        *records, rest = (rest + block).split(delimiter)
        for record in records:
            yield offset, _without_mark(offset, record).decode("utf-8", "replace")
            offset += len(record) + len(delimiter)
    if rest:
        yield offset, _without_mark(offset, rest).decode("utf-8", "replace")


def whole_texts(use_unicode: bool, files: list[File]) -> Iterator[tuple[str, str | bytes]]:
    """The name and the decompressed content of each file."""
    for file in files:
        content = b"".join(_blocks(file))
        yield url_of(file.path), content.decode("utf-8", "replace") if use_unicode else content


def whole_files(files: list[File]) -> Iterator[tuple[str, bytes]]:
    """The name and the stored bytes of each file."""
    return ((url_of(file.path), b"".join(_blocks(file, decompresses=False))) for file in files)


def records(length: int, split: Split) -> Iterator[bytes]:
    """The records of `length` bytes that start in a split."""
    if split.file.size % length:
        size = f"{split.file.path} has {split.file.size} bytes"
        raise ValueError(f"{size}, which is no whole number of records of {length}")
    starts = range(-(-split.start // length) * length, split.stop, length)
    stream = FileReader(split.file.path, starts.start, "")
    return (stream.read(length) for _ in starts)
