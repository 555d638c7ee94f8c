"""Builds columns of text from arrays of numbers, with no Python loop over the rows."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# An Arrow array of strings. Arrow publishes no types for it.
Column: TypeAlias = Any
Integers: TypeAlias = NDArray[np.int64]

BATCH_ROWS = 500_000


def scaled(count: int, scale: float) -> int:
    return max(1, round(count * scale))


def batches(rows: int) -> Iterator[tuple[int, int]]:
    """Yields the first row and the size of each batch."""
    for start in range(0, rows, BATCH_ROWS):
        yield start, min(BATCH_ROWS, rows - start)


def digits(values: Integers, width: int = 0) -> Column:
    """Integers in decimal, padded with zeros to `width`."""
    text = pa.array(values).cast(pa.string())
    return pc.ascii_lpad(text, width, "0") if width else text


def joined(separator: str, *parts: Column | str) -> Column:
    return pc.binary_join_element_wise(*parts, separator)


def concat(*parts: Column | str) -> Column:
    return joined("", *parts)


def fixed_point(units: Integers, places: int) -> Column:
    """`units` over 10 to the power of `places`, with all of its places written."""
    whole, fraction = np.divmod(np.abs(units), 10**places)
    sign = pc.if_else(pa.array(units < 0), "-", "")
    return concat(sign, digits(whole), ".", digits(fraction, places))


def pick(choices: list[str], indices: Integers) -> Column:
    return pa.array(choices).take(indices)


def random_text(random: np.random.Generator, alphabet: bytes, width: int, rows: int) -> Column:
    letters = np.frombuffer(alphabet, np.uint8)
    chosen = letters[random.integers(0, len(letters), rows * width, np.uint8)]
    fixed = pa.Array.from_buffers(pa.binary(width), rows, [None, pa.py_buffer(chosen)])
    return fixed.cast(pa.binary()).cast(pa.string())


def as_bytes(lines: Column) -> memoryview:
    """The rows end to end, each with a line feed."""
    ended = concat(lines, "\n")
    _, offsets, data = ended.buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int32)[len(ended)]]
