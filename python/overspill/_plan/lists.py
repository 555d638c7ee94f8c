"""Lists of objects that stay within a task's memory."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

from overspill import _task as task
from overspill._native import size_of_object

T = TypeVar("T")

#: The most items that are taken between two measurements.
_LONGEST_BATCH = 256


def bounded_lists(items: Iterable[T], memory: int | None = None) -> Iterator[list[T]]:
    """`items` in lists of about `memory` bytes, or of the task's allowance. None is empty.

    Each list is cleared when the next is asked for.
    """
    items, memory = iter(items), memory or task.running().list_memory
    gathered: list[T] = []
    size, count = 0, 1
    while batch := list(islice(items, count)):
        batch_size = size_of_object(batch)
        count = max(1, min(2 * count, _LONGEST_BATCH, count * memory // 8 // batch_size))
        gathered += batch
        size += batch_size
        if size >= memory:
            yield gathered
            gathered.clear()
            size = 0
    if gathered:
        yield gathered
