"""Large read-only values that each worker loads once."""

import contextlib
import os
from typing import Any, Generic, TypeVar

from overspill._deferred import Deferred
from overspill._run import task

pickler, pickle = Deferred("overspill._objects.pickler"), Deferred("pickle")

T = TypeVar("T")


class Broadcast(Generic[T]):
    """A value in a file, made by `SparkContext.broadcast`. A closure carries only its path.

    A worker keeps the value until it runs a task that does not refer to it.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._loaded: list[T] = []
        self._is_destroyed = False

    @staticmethod
    def _create(path: str, value: T) -> "Broadcast[T]":
        with open(path, "wb") as file:
            try:
                pickler.Pickler(file).dump(value)
            except TypeError as error:
                raise pickle.PicklingError(f"cannot broadcast this value: {error}") from error
        return Broadcast(path)

    @property
    def value(self) -> T:
        """A copy of the value as it was when it was broadcast."""
        if not self._loaded:
            self._check_alive()
            with open(self._path, "rb") as file:
                self._loaded.append(pickle.load(file))
        return self._loaded[0]

    def unpersist(self, blocking: bool = False) -> None:
        """Frees the driver's copy. The value is loaded again when it is used."""
        self._loaded.clear()

    def destroy(self, blocking: bool = False) -> None:
        """Deletes the value for good."""
        self._is_destroyed = True
        self._loaded.clear()
        with contextlib.suppress(FileNotFoundError):
            os.remove(self._path)

    def _check_alive(self) -> None:
        if self._is_destroyed or not os.path.exists(self._path):
            raise RuntimeError("this broadcast variable was destroyed, or its context was stopped")

    def __reduce__(self) -> tuple[Any, ...]:
        self._check_alive()
        return _of_task, (self._path,)


def _of_task(path: str) -> Any:
    return task.current.keep(path, Broadcast(path)) if task.current else Broadcast(path)
