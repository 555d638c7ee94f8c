"""Tables with the shapes of db-benchmark's group-by (G1) and join (J1) data."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .columns import Column, Integers, batches, concat, digits, joined, scaled

JOIN_ROWS = 10_000_000
# The number of values that id1 and id2 of a join table take. id3 has one for each row.
SMALL_KEYS, MEDIUM_KEYS = 10, 10_000


def measurements(random: np.random.Generator, rows: int) -> Column:
    """Numbers from 0 to 100 with up to six places. Those under 0.0001 have an exponent."""
    values = random.integers(0, 100_000_001, rows) / 1e6
    tiny = (values > 0) & (values < 1e-4)
    exponents = pa.array([repr(float(value)) for value in values[tiny]], pa.string())
    return pc.replace_with_mask(pa.array(values).cast(pa.string()), pa.array(tiny), exponents)


def group_by_columns(scale: float) -> Iterator[list[Column]]:
    random, many = np.random.default_rng(1), scaled(200_000, scale)
    for _, rows in batches(scaled(20_000_000, scale)):
        highest = [100, 100, many, 100, 100, many, 5, 15]
        id1, id2, id3, *numbers = (random.integers(1, top + 1, rows) for top in highest)
        names = [concat("id", digits(*key)) for key in [(id1, 3), (id2, 3), (id3, 10)]]
        yield [*names, *map(digits, numbers), measurements(random, rows)]


def group_by(scale: float) -> Iterator[Column]:
    for columns in group_by_columns(scale):
        yield joined(",", *columns)


def group_by_quoted(scale: float) -> Iterator[Column]:
    """The rows of `group_by`, with every field in quotes."""
    for columns in group_by_columns(scale):
        yield concat('"', joined('","', *columns), '"')


def side_keys(count: int, left: bool) -> Integers:
    """The `count` keys of one side of a join. The other side has nine tenths of them."""
    unmatched = count // 10
    keys = np.random.default_rng(count).permutation(count + unmatched) + 1
    return keys[:count] if left else keys[unmatched:]


def join_table(seed: int, key_counts: list[int], left: bool) -> Iterator[Column]:
    """Integer keys, the same keys as text, and a value. The last key is unique."""
    random, total = np.random.default_rng(seed), key_counts[-1]
    keys = [random.permutation(np.resize(side_keys(count, left), total)) for count in key_counts]
    for start, rows in batches(total):
        numbers = [digits(key[start : start + rows]) for key in keys]
        names = [concat("id", number) for number in numbers]
        yield joined(",", *numbers, *names, measurements(random, rows))


def join_left(scale: float) -> Iterator[Column]:
    return join_table(2, [SMALL_KEYS, MEDIUM_KEYS, scaled(JOIN_ROWS, scale)], left=True)


def join_medium(scale: float) -> Iterator[Column]:
    """The same 10,000 rows at every scale."""
    return join_table(3, [SMALL_KEYS, MEDIUM_KEYS], left=False)


def join_big(scale: float) -> Iterator[Column]:
    return join_table(4, [SMALL_KEYS, MEDIUM_KEYS, scaled(JOIN_ROWS, scale)], left=False)
