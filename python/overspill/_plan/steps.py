"""Narrow steps. Those that take one item at a time are compiled into a single loop.

A generator for each step would cost more than most closures do. `map` and `filter` would be about
as slow, and would take a `StopIteration` from a closure for the end of the data.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from overspill._plan.closures import frozen
from overspill._plan.nodes import Node
from overspill._task import Reader

# A kind of step is a line that uses the item `x` and the step's function `f`. After a line that
# opens a block, further steps are inside that block.
MAP = "x = {f}(x)"
FILTER = "if {f}(x):"
FLAT_MAP = "for x in {f}(x):"
MAP_VALUES = "x = x[0], {f}(x[1])"
KEY_BY = "x = {f}(x), x"
KEY = "x = x[0]"
VALUE = "x = x[1]"
AS_KEY = "x = x, None"
#: The function takes a partition's number and an iterator, and gives an iterable.
WHOLE = ""

Step = tuple[str, Callable[..., Any] | None]

#: Python allows only 20 nested loops.
_STEPS_PER_LOOP = 16


class Pipeline(Node):
    """Steps on each partition of a parent.

    As in PySpark, the functions are pickled when the RDD is first run, persisted or given to a
    step that is not narrow. Until then, they see changes to the variables that they use.
    """

    name = "PythonRDD"

    def __init__(self, parent: Node, steps: Sequence[Step]) -> None:
        self.parents = [parent]
        self.steps = steps
        self._frozen: Sequence[Step] | None = None

    def freeze(self) -> Sequence[Step]:
        """Pickles the functions, if that has not been done."""
        if self._frozen is None:
            self._frozen = frozen(self.steps)
        return self._frozen

    def reader(self) -> Reader:
        return functools.partial(_read, self.parents[0].reader(), self.freeze())


def _read(parent: Reader, steps: Sequence[Step], partition: int) -> Iterator[Any]:
    items = parent(partition)
    for is_whole, group in itertools.groupby(steps, lambda step: step[0] == WHOLE):
        kinds, functions = zip(*group, strict=True)
        if is_whole:
            for function in functions:
                items = iter(function(partition, items))
        else:
            for start in range(0, len(kinds), _STEPS_PER_LOOP):
                part = slice(start, start + _STEPS_PER_LOOP)
                items = _compile(kinds[part])(items, *functions[part])
    return items


@functools.lru_cache(maxsize=256)
def _compile(kinds: tuple[str, ...]) -> Callable[..., Iterator[Any]]:
    names = [f"f{number}" for number in range(len(kinds))]
    lines = [f"def loop(items, {', '.join(names)}):", "for x in items:"]
    lines += [kind.format(f=name) for kind, name in zip(kinds, names, strict=True)]
    source, depth = "", 0
    for line in [*lines, "yield x"]:
        source += " " * depth + line + "\n"
        depth += line.endswith(":")
    scope: dict[str, Callable[..., Iterator[Any]]] = {}
    # The name keeps the loop out of the tracebacks that users see.
    exec(compile(source, f"{__file__}:loop", "exec"), scope)
    return scope["loop"]
