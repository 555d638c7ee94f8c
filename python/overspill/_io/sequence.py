"""Sequence files of pairs, and PySpark's pickle files, which are sequence files too."""

import os
import pickle
import struct
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from itertools import islice
from typing import Any

import cloudpickle

from overspill import _alias
from overspill._io import paths, writables
from overspill._io.paths import PathLike, Split
from overspill._native import SequenceReader, write_sequence
from overspill._objects.keys import as_pair

Write = Callable[[bytes], object]

_PICKLE_CLASSES = writables.class_for(None), writables.class_for(b"")

# A value of a pickle file is a Java `byte[][]` in Java's serialization, and each `byte[]` is a
# pickled list. The first of those describes its class, and later ones refer to that.
_ARRAY_OF_ARRAYS = b"\xac\xed\0\x05ur\0\x03[[BK\xfd\x19\x15gg\xdb7\x02\0\0xp"
_FIRST_ARRAY = b"ur\0\x02[B\xac\xf3\x17\xf8\x06\x08T\xe0\x02\0\0xp"
_LATER_ARRAY = b"uq\0~\0\x02"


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
                " types, or name the classes in saveAsNewAPIHadoopFile"
            ) from None

    write_sequence(map(record, pairs), *classes, codec, write)


class _Unpickler(pickle.Unpickler):
    """Reads PySpark's classes, such as `Row`, as ours."""

    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(_alias.own_name(module), name)


def read_pickled(split: Split) -> Iterator[Any]:
    """The items in a split of a pickle file."""
    for _, value in read_pairs(split):
        if not (isinstance(value, bytearray) and value.startswith(_ARRAY_OF_ARRAYS)):
            raise ValueError(f"{split.file.path} is no pickle file; read it with sequenceFile")
        stream = BytesIO(value[len(_ARRAY_OF_ARRAYS) :])
        for index in range(int.from_bytes(stream.read(4), "big")):
            stream.read(len(_LATER_ARRAY if index else _FIRST_ARRAY))
            batch = stream.read(int.from_bytes(stream.read(4), "big"))
            yield from _Unpickler(BytesIO(batch)).load()


def write_pickled(batch_size: int, items: Iterable[Any], write: Write) -> None:
    """Writes one pickle file, with `batch_size` items in each pickle."""
    items = iter(items)

    def pairs() -> Iterator[tuple[None, bytes]]:
        while batch := list(islice(items, batch_size)):
            pickled = cloudpickle.dumps(batch)
            array = _FIRST_ARRAY + len(pickled).to_bytes(4, "big") + pickled
            yield None, _ARRAY_OF_ARRAYS + (1).to_bytes(4, "big") + array

    write_pairs(_PICKLE_CLASSES, None, pairs(), write)
