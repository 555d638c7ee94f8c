"""PySpark's pickle files: sequence files whose values hold pickled lists."""

import pickle
import pickletools
from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import islice
from typing import Any

from overspill._io import writables
from overspill._io.paths import Split
from overspill._io.sequence import Write, read_pairs, write_pairs
from overspill._native import ResultIterable
from overspill._objects import pickler

_PICKLE_CLASSES = writables.class_for(None), writables.class_for(b"")

# A value of a pickle file is a Java `byte[][]` in Java's serialization, and each `byte[]` is a
# pickled list. The first of those describes its class, and later ones refer to that.
_ARRAY_OF_ARRAYS = b"\xac\xed\0\x05ur\0\x03[[BK\xfd\x19\x15gg\xdb7\x02\0\0xp"
_FIRST_ARRAY = b"ur\0\x02[B\xac\xf3\x17\xf8\x06\x08T\xe0\x02\0\0xp"
_LATER_ARRAY = b"uq\0~\0\x02"

#: The modules that a pickle can refer to, with the names that they have in a file.
_THEIRS = {
    "overspill.sql.types": "pyspark.sql.types",
    "overspill.statcounter": "pyspark.statcounter",
    "overspill._native": "pyspark.resultiterable",
    "cloudpickle.cloudpickle": "pyspark.cloudpickle.cloudpickle",
}
_OURS = {theirs: ours for ours, theirs in _THEIRS.items()}

#: The last protocol without frames, whose lengths would have to follow a change of name.
_PROTOCOL = 3


class _Group:
    """PySpark pickles a group as an empty object and its attributes, and ours needs its data."""

    def __init__(self, data: list[Any]) -> None:
        self.data = data

    def __iter__(self) -> Iterator[Any]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultIterable, (self.data,)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(_OURS.get(module, module), name)
        return _Group if found is ResultIterable else found


def _pickle(batch: list[Any]) -> bytes:
    pickled = pickler.dumps(batch, _PROTOCOL)
    if not any(module.encode() in pickled for module in _THEIRS):
        return pickled
    renamed = bytearray(pickled)
    places = [
        (at, str(name)) for op, name, at in pickletools.genops(pickled) if op.name == "GLOBAL"
    ]
    for at, name in reversed(places):
        module, start = name.split()[0], (at or 0) + 1
        if module in _THEIRS:
            renamed[start : start + len(module)] = _THEIRS[module].encode()
    return bytes(renamed)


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
            pickled = _pickle(batch)
            array = _FIRST_ARRAY + len(pickled).to_bytes(4, "big") + pickled
            yield None, _ARRAY_OF_ARRAYS + (1).to_bytes(4, "big") + array

    write_pairs(_PICKLE_CLASSES, None, pairs(), write)
