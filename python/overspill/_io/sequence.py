"""Sequence files of pairs."""

import os
import struct
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from typing import Any

from overspill._io import paths, writables
from overspill._io.paths import PathLike, Split
from overspill._native import SequenceReader, write_sequence
from overspill._objects.pairs import as_pair

Write = Callable[[bytes], object]


def list_splits(path: PathLike, least: int) -> list[Split]:
    """Of a MapFile's folder, only `data` is read."""
    files = paths.list_files(path)
    map_files = {os.path.dirname(it.path) for it in files if os.path.basename(it.path) == "data"}
    aids = {f"{folder}/{name}" for folder in map_files for name in ("index", "bloom")}
    return paths.split_evenly([file for file in files if file.path not in aids], least)


def read_pairs(split: Split) -> Iterator[tuple[Any, Any]]:
    """The pairs of a split, in the types that the file's header names."""
    records = SequenceReader(split.file.path, split.start, split.stop)
    read_key, read_value = map(writables.reader, (records.key_class, records.value_class))
    try:
        for key, value in records:
            yield read_key(BytesIO(key)), read_value(BytesIO(value))
    except (struct.error, IndexError) as error:
        message = f"{split.file.path} has a record that its classes did not write; copy it again"
        raise OSError(message) from error


def write_pairs(
    classes: tuple[str, str], codec: str | None, pairs: Iterable[Any], write: Write
) -> None:
    """Writes one file."""
    write_key, write_value = map(writables.writer, classes)

    def record(pair: Any) -> tuple[bytes, bytes]:
        key, value = as_pair(pair)
        try:
            return write_key(key), write_value(value)
        except (struct.error, TypeError, AttributeError, OverflowError):
            raise TypeError(
                f"{pair!r:.80} does not fit {classes[0]} and {classes[1]}; give all pairs the same"
                " types, and for large ints name LongWritable in saveAsHadoopFile"
            ) from None

    write_sequence(map(record, pairs), *classes, codec, write)
