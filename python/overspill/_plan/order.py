"""What both ways of sorting share: the order of pairs, and the bounds between partitions."""

import bisect
import itertools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from overspill._plan.nodes import Store

#: Keys, and how many pairs each stands for.
Sample = tuple[list[Any], int]


class Order(NamedTuple):
    """How pairs are sorted."""

    descending: bool
    key_function: Callable[[Any], Any] | None

    def sort_key(self, pair: tuple[Any, Any]) -> Any:
        """What is compared."""
        return self.key_function(pair[0]) if self.key_function else pair[0]


def samples_of(store: Store) -> list[Sample]:
    """The samples that the tasks of a sort's first stage have taken."""
    return [output.summary for output in store.in_order()]


def choose_bounds(samples: list[Sample], count: int) -> list[Any]:
    """The `count - 1` keys that cut the sampled pairs evenly, or none if there is no key."""
    weighted = [(key, weight) for keys, weight in samples for key in keys]
    weighted.sort(key=operator.itemgetter(0))
    ends = list(itertools.accumulate(weight for _, weight in weighted))
    ranks = [ends[-1] * cut // count for cut in range(1, count)] if ends else []
    return [weighted[bisect.bisect_right(ends, rank)][0] for rank in ranks]
