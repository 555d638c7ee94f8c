"""What stands in for a key that is not of a built-in type."""

import builtins
import functools
import math
import sys
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType
from typing import Any

# The kinds of stand-in, as in `src/key/encode.rs`. `src/key/order.rs` names the last five.
EQUAL_BUILTIN, RATIO, OPAQUE, DATE, NAIVE_DATETIME, AWARE_DATETIME, TIMEDELTA, UUID = range(8)

StandIn = tuple[int, Any]

_builtin_hash = builtins.hash

#: What Python gives from 3.12 on. Earlier releases hash `None` by its address.
_HASH_OF_NONE = 0xFCA86420


def stable_hash(key: object) -> int:
    """`hash(key)`, made the same in all workers.

    `None`, classes and functions hash by an address, which differs between processes. They are
    replaced, also inside the tuple that a `__hash__` method passes to `hash`.
    """
    builtins.hash = _hash_without_addresses
    try:
        return _hash_without_addresses(key)
    finally:
        builtins.hash = _builtin_hash


def _hash_without_addresses(key: object) -> int:
    return _builtin_hash(_without_addresses(key))


def _without_addresses(key: Any) -> object:
    if key is None:
        return _HASH_OF_NONE
    if isinstance(key, (type, FunctionType, BuiltinFunctionType)):
        return key.__qualname__
    if isinstance(key, range):
        return len(key), *key[:2]
    container: Any
    for container in (tuple, frozenset):
        if type(key).__hash__ is container.__hash__:
            return container(map(_without_addresses, key))
    return key


def stand_in(key: object, for_sort: bool) -> StandIn:
    """A kind, and a key that is equal and ordered wherever `key` is, among keys of that kind.

    An `OPAQUE` key has only its hash.
    """
    convert = _converter(type(key), for_sort)  # type: ignore[arg-type]
    return convert(key) if convert else (OPAQUE, None if for_sort else stable_hash(key))


@functools.lru_cache(maxsize=256)
def _converter(cls: type, for_sort: bool) -> Callable[[Any], StandIn] | None:
    """Goes by the class that defines the comparisons, so a subclass that keeps them is covered."""
    numpy = sys.modules.get("numpy")
    if numpy and issubclass(cls, numpy.generic) and numpy.dtype(cls).char in "?bBhHiIlLqQefdSU":
        return lambda key: (EQUAL_BUILTIN, key.item())
    methods = ["__eq__", "__lt__"] if for_sort else ["__eq__"]
    owners = {next(base for base in cls.__mro__ if name in vars(base)) for name in methods}
    if len(owners) > 1 or not (for_sort or cls.__hash__):  # type: ignore[truthy-function]
        return None
    (owner,) = owners
    if owner is complex and not for_sort:
        return lambda key: (OPAQUE, stable_hash(key)) if key.imag else (EQUAL_BUILTIN, key.real)
    return _CONVERTERS.get(f"{owner.__module__}.{owner.__qualname__}")


def _ratio(number: Any) -> StandIn:
    """A `Decimal` or `Fraction`: its floor, the nearest float, its side of that, and its terms."""
    try:
        top, bottom = number.as_integer_ratio()
    except (OverflowError, ValueError):
        return EQUAL_BUILTIN, float(number)
    if bottom == 1:
        return EQUAL_BUILTIN, top
    try:
        nearest = top / bottom
    except OverflowError:
        nearest = math.inf if top > 0 else -math.inf
        side = -1 if top > 0 else 1
    else:
        near_top, near_bottom = nearest.as_integer_ratio()
        excess = top * near_bottom - near_top * bottom
        if excess == 0:
            return EQUAL_BUILTIN, nearest
        side = 1 if excess > 0 else -1
    # Continued fractions order as their terms do, if every second term is negated.
    terms: list[float] = []
    floor, sign = top // bottom, 1
    while bottom:
        terms.append(sign * (top // bottom))
        top, bottom, sign = bottom, top % bottom, -sign
    return RATIO, (floor, nearest + 0.0, side, (*terms, sign * math.inf))


def _microseconds(span: Any) -> int:
    return int((span.days * 86_400 + span.seconds) * 1_000_000 + span.microseconds)


def _datetime(moment: Any) -> StandIn:
    seconds = ((moment.toordinal() * 24 + moment.hour) * 60 + moment.minute) * 60 + moment.second
    local, offset = seconds * 1_000_000 + moment.microsecond, moment.utcoffset()
    if offset is None:
        return NAIVE_DATETIME, local
    return AWARE_DATETIME, local - _microseconds(offset)


_CONVERTERS: dict[str, Callable[[Any], StandIn]] = {
    "builtins.int": lambda key: (EQUAL_BUILTIN, int.__int__(key)),
    "builtins.float": lambda key: (EQUAL_BUILTIN, float.__float__(key)),
    "builtins.str": lambda key: (EQUAL_BUILTIN, str.__str__(key)),
    "builtins.bytes": lambda key: (EQUAL_BUILTIN, bytes(memoryview(key))),
    "builtins.bytearray": lambda key: (EQUAL_BUILTIN, bytes(memoryview(key))),
    "builtins.tuple": lambda key: (EQUAL_BUILTIN, tuple(tuple.__iter__(key))),
    "builtins.list": lambda key: (EQUAL_BUILTIN, list.copy(key)),
    "decimal.Decimal": _ratio,
    "fractions.Fraction": _ratio,
    "datetime.date": lambda key: (DATE, key.toordinal()),
    "datetime.datetime": _datetime,
    "datetime.timedelta": lambda key: (TIMEDELTA, _microseconds(key)),
    "uuid.UUID": lambda key: (UUID, key.bytes),
}
