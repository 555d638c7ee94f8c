"""Values that the native module cannot write by itself.

A class that a script defines is pickled with all its code. So values refer to classes by number,
and each file has the list of them once, as its attachment.
"""

import copyreg
import functools
import io
import pickle
from collections.abc import Callable
from typing import Any

from overspill._objects import pickler
from overspill._objects.in_files import InFiles

#: A class with one of these decides for itself how it is copied.
_HOOKS = {"__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs_ex__"}
_HOOKS_OF_NON_TUPLES = {"__new__", "__getnewargs__", "__del__"}

#: Common classes that `__reduce_ex__` gives only the arguments of a call for.
_MADE_BY_A_CALL = {"builtins.set", "builtins.frozenset", "decimal.Decimal"}
_MADE_BY_A_CALL |= {
    f"datetime.{it}" for it in ("date", "datetime", "time", "timedelta", "timezone")
}

_IS_HEAP_TYPE = 1 << 9


class Packer(pickler.Pickler):
    """Pickles the values of one file. Unless `self_contained`, it only refers to `InFiles`."""

    def __init__(self, self_contained: bool) -> None:
        self._buffer = io.BytesIO()
        super().__init__(self._buffer)
        self._self_contained = self_contained
        self._classes: list[type] = []
        self._numbers: dict[int, int] = {}

    def pack(self, value: object) -> bytes:
        """The pickle of `value`."""
        self._buffer.seek(0)
        self._buffer.truncate()
        self.dump(value)
        # Clearing it would take as long as its largest size so far.
        self.memo: dict[int, Any] = {}
        return self._buffer.getvalue()

    def layout(self, cls: type) -> tuple[int, bool, bool] | None:
        """The class's number, whether a call makes its instances, and whether they have attributes.

        `None` means that its instances must be pickled.
        """
        is_called = _is_made_by_a_call(cls)
        if is_called or _is_plain(cls):
            return self._number(cls), is_called, cls.__dictoffset__ != 0
        return None

    def attachment(self) -> bytes:
        """What `unpacker` needs."""
        return pickler.dumps(self._classes) if self._classes else b""

    def persistent_id(self, value: object) -> int | None:
        """Pickle's hook for what is stored elsewhere."""
        return self._number(value) if isinstance(value, type) else None

    def reducer_override(self, value: object) -> Any:
        """Pickle's hook for how an object is copied."""
        if isinstance(value, InFiles) and not self._self_contained:
            return object.__new__, (type(value),), vars(value)
        return super().reducer_override(value)

    def _number(self, cls: type) -> int:
        number = self._numbers.setdefault(id(cls), len(self._classes))
        if number == len(self._classes):
            self._classes.append(cls)
        return number


class Unpacker:
    """Reads what a `Packer` wrote."""

    def __init__(self, classes: list[type]) -> None:
        self._classes = classes
        self._makers = [_maker(cls) for cls in classes]

    def unpack(self, data: bytes) -> Any:
        """The value of a pickle."""
        return _Unpickler(data, self._classes).load()

    def build(self, number: int, items: tuple[Any, ...], attributes: dict[str, Any] | None) -> Any:
        """An instance of a class that has a layout."""
        value = self._makers[number](items)
        if attributes:
            value.__dict__.update(attributes)
        return value


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, classes: list[type]) -> None:
        super().__init__(io.BytesIO(data))
        self._classes = classes

    def persistent_load(self, number: int) -> type:
        return self._classes[number]


@functools.lru_cache(maxsize=32)
def unpacker(attachment: bytes) -> Unpacker:
    """The reader for files with this attachment. The files of one stage mostly have the same."""
    return Unpacker(pickle.loads(attachment) if attachment else [])


def _maker(cls: type) -> Callable[[tuple[Any, ...]], Any]:
    if _is_made_by_a_call(cls):
        return lambda items: cls(*items)
    if issubclass(cls, tuple):
        return functools.partial(tuple.__new__, cls)
    return lambda items: object.__new__(cls)


def _is_made_by_a_call(cls: type) -> bool:
    return f"{cls.__module__}.{cls.__qualname__}" in _MADE_BY_A_CALL


def _is_plain(cls: type) -> bool:
    """Whether an instance is no more than its items, if it is a tuple, and its attributes."""
    is_tuple = issubclass(cls, tuple)
    hooks = _HOOKS if is_tuple else _HOOKS | _HOOKS_OF_NON_TUPLES
    if cls in copyreg.dispatch_table or not all(
        base.__flags__ & _IS_HEAP_TYPE
        and not hooks & vars(base).keys()
        and not vars(base).get("__slots__")
        for base in cls.__mro__
        if base not in (object, tuple)
    ):
        return False
    try:
        # This fails for a class of C code that has a state of its own.
        return is_tuple or bool(object.__new__(cls).__reduce_ex__(2))
    except Exception:
        return False
