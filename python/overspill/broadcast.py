"""Large read-only values that each worker loads once."""

from typing import Any, Generic, TypeVar

from overspill import _storage
from overspill import _task as task
from overspill._deferred import Deferred

pickler, pickle = Deferred("overspill._objects.pickler"), Deferred("pickle")

T = TypeVar("T")

_GONE = "this broadcast variable was destroyed, or its context was stopped"


class Broadcast(Generic[T]):
    """A value in a file, made by `SparkContext.broadcast`. A closure carries only its path.

    A worker keeps the value until it runs a task that does not refer to it.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._loaded: list[T] = []
        self._is_destroyed = False

    @staticmethod
    def _create(folder: str, tmp_dir: str, value: T) -> "Broadcast[T]":
        _storage.make_folder(folder)
        with _storage.writing(f"{folder}/value", tmp_dir) as file:
            try:
                pickler.Pickler(file).dump(value)
            except TypeError as error:
                raise pickle.PicklingError(f"cannot broadcast this value: {error}") from error
        return Broadcast(folder)

    @property
    def value(self) -> T:
        """A copy of the value as it was when it was broadcast."""
        if not self._loaded:
            self._check_alive()
            try:
                file = _storage.reading(f"{self._folder}/value")
            except FileNotFoundError:
                raise RuntimeError(_GONE) from None
            with file:
                self._loaded.append(pickle.load(file))
        return self._loaded[0]

    def unpersist(self, blocking: bool = False) -> None:
        """Frees the driver's copy. The value is loaded again when it is used."""
        self._loaded.clear()

    def destroy(self, blocking: bool = False) -> None:
        """Deletes the value for good."""
        self._is_destroyed = True
        self._loaded.clear()
        _storage.remove_tree(self._folder)

    def _check_alive(self) -> None:
        if self._is_destroyed or not (task.current or _storage.is_live(self._folder)):
            raise RuntimeError(_GONE)

    def __reduce__(self) -> tuple[Any, ...]:
        self._check_alive()
        return _of_task, (self._folder,)


def _of_task(folder: str) -> Any:
    return task.current.keep(folder, Broadcast(folder)) if task.current else Broadcast(folder)
