"""Pickles functions and classes by value, where a worker could not import them."""

import io
import marshal
from types import CodeType
from typing import Any

import cloudpickle


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle's, except that code keeps the name of its file, which tracebacks need."""

    def reducer_override(self, value: object) -> Any:
        """Pickle's hook for how an object is copied."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def dumps(value: object, protocol: int | None = None) -> bytes:
    """The pickle of `value`."""
    buffer = io.BytesIO()
    Pickler(buffer, protocol).dump(value)
    return buffer.getvalue()
