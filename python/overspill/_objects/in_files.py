"""Values that can be sent as a reference to files."""

from collections.abc import Iterator
from typing import Any


class InFiles:
    """Values that lie in a context's files. Pickled by others, it becomes a list."""

    def __iter__(self) -> Iterator[Any]:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)
