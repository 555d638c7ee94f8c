"""The user's functions on their way to the workers."""

import pickle
from typing import Any, TypeVar, cast

from overspill._deferred import Deferred

pickler = Deferred("overspill._objects.pickler")

T = TypeVar("T")


class _Frozen:
    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def frozen(value: T) -> T:
    """Pickles `value` now, with the variables that it refers to.

    The result is only good for being pickled. It is then loaded as `value` was at this moment.
    """
    try:
        return cast(T, _Frozen(pickler.dumps(value)))
    except (TypeError, RuntimeError) as error:
        advice = "create such an object inside the function, for example with mapPartitions"
        message = f"cannot send a function to the workers: {error}; {advice}"
        raise pickle.PicklingError(message) from error
