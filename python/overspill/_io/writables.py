"""Hadoop's `Writable` classes, as the Python objects that PySpark makes of them."""

import struct
from collections.abc import Callable
from io import BytesIO
from typing import Any

from overspill.errors import NeedsJvm

_PACKAGE = "org.apache.hadoop.io."

_FIXED = {
    "BooleanWritable": struct.Struct("?"),
    "ByteWritable": struct.Struct("b"),
    "ShortWritable": struct.Struct(">h"),
    "IntWritable": struct.Struct(">i"),
    "LongWritable": struct.Struct(">q"),
    "FloatWritable": struct.Struct(">f"),
    "DoubleWritable": struct.Struct(">d"),
}

#: The classes that a `MapWritable` refers to by a fixed byte. It lists any other by name.
_IDS_IN_MAPS = {
    "BooleanWritable": 0x82,
    "BytesWritable": 0x83,
    "FloatWritable": 0x84,
    "IntWritable": 0x85,
    "LongWritable": 0x86,
    "MapWritable": 0x87,
    "NullWritable": 0x89,
    "Text": 0x8C,
    "VIntWritable": 0x8E,
    "VLongWritable": 0x8F,
}

Read = Callable[[BytesIO], Any]
Write = Callable[[Any], bytes]


def class_for(value: object) -> str:
    """The Java class that PySpark writes `value` as."""
    if value is None:
        return _PACKAGE + "NullWritable"
    if isinstance(value, int) and not isinstance(value, bool):
        return _PACKAGE + ("IntWritable" if -(2**31) <= value < 2**31 else "LongWritable")
    for kind, name in _NAMES.items():
        if isinstance(value, kind):
            return _PACKAGE + name
    raise TypeError(
        f"a sequence file cannot hold a {type(value).__name__}; convert it to a number, a str,"
        " bytes or a dict, or use saveAsPickleFile"
    )


def reader(java_class: str) -> Read:
    """The function that takes an instance off a stream."""
    return _functions(java_class)[0]


def writer(java_class: str) -> Write:
    """The function that gives the bytes of an instance."""
    return _functions(java_class)[1]


def _functions(java_class: str) -> tuple[Read, Write]:
    name = java_class.removeprefix(_PACKAGE)
    if layout := _FIXED.get(name):
        return lambda stream: layout.unpack(stream.read(layout.size))[0], layout.pack
    if name not in _VARIABLE:
        raise NeedsJvm(f"the class {java_class}")
    return _VARIABLE[name]


def _read_vlong(stream: BytesIO) -> int:
    first: int = struct.unpack("b", stream.read(1))[0]
    if first >= -112:
        return first
    is_negative = first < -120
    magnitude = int.from_bytes(stream.read((-120 if is_negative else -112) - first), "big")
    return ~magnitude if is_negative else magnitude


def _write_vlong(number: int) -> bytes:
    if -112 <= number <= 127:
        return struct.pack("b", number)
    digits = struct.pack(">q", ~number if number < 0 else number).lstrip(b"\0")
    return struct.pack("b", (-120 if number < 0 else -112) - len(digits)) + digits


def _write_text(text: str) -> bytes:
    encoded = str.encode(text)
    return _write_vlong(len(encoded)) + encoded


def _read_bytes(stream: BytesIO, width: int = 4) -> bytes:
    return stream.read(int.from_bytes(stream.read(width), "big"))


def _write_bytes(content: bytes, width: int = 4) -> bytes:
    return len(content).to_bytes(width, "big") + content


def _write_null(value: None) -> bytes:
    if value is not None:
        raise TypeError("it is not None")
    return b""


def _read_map(stream: BytesIO) -> dict[Any, Any]:
    classes = {id: _PACKAGE + name for name, id in _IDS_IN_MAPS.items()}
    for _ in range(stream.read(1)[0]):
        id = stream.read(1)[0]
        classes[id] = _read_bytes(stream, 2).decode()

    def item() -> Any:
        id = stream.read(1)[0]
        return reader(classes.get(id, f"number {id} in a MapWritable"))(stream)

    return {item(): item() for _ in range(int.from_bytes(stream.read(4), "big"))}


def _write_map(mapping: dict[Any, Any]) -> bytes:
    listed: dict[str, int] = {}
    entries = b""
    for item in (item for pair in mapping.items() for item in pair):
        java_class = class_for(item)
        id = _IDS_IN_MAPS.get(java_class.removeprefix(_PACKAGE))
        id = id or listed.setdefault(java_class, len(listed) + 1)
        entries += bytes([id]) + writer(java_class)(item)
    names = b"".join(bytes([id]) + _write_bytes(name.encode(), 2) for name, id in listed.items())
    return bytes([len(listed)]) + names + len(mapping).to_bytes(4, "big") + entries


_NAMES: dict[type, str] = {
    bool: "BooleanWritable",
    float: "DoubleWritable",
    str: "Text",
    bytes: "BytesWritable",
    bytearray: "BytesWritable",
    dict: "MapWritable",
}

_VARIABLE: dict[str, tuple[Read, Write]] = {
    "NullWritable": (lambda stream: None, _write_null),
    "Text": (lambda it: it.read(_read_vlong(it)).decode("utf-8", "replace"), _write_text),
    "BytesWritable": (lambda stream: bytearray(_read_bytes(stream)), _write_bytes),
    "VIntWritable": (_read_vlong, _write_vlong),
    "VLongWritable": (_read_vlong, _write_vlong),
    "MapWritable": (_read_map, _write_map),
}
