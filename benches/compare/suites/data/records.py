"""Records of 100 bytes with random keys of 10, in the manner of the Sort Benchmark."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from .columns import Column, batches, concat, digits, random_text, scaled

# Printable ASCII that needs no quotes in CSV.
KEY_ALPHABET = bytes(byte for byte in range(33, 127) if byte not in b'",')


def records(scale: float) -> Iterator[Column]:
    """A key, a comma and 88 bytes: the record's number, and runs of four equal letters."""
    random = np.random.default_rng(7)
    for start, rows in batches(scaled(10_000_000, scale)):
        key = random_text(random, KEY_ALPHABET, 10, rows)
        number = digits(np.arange(start, start + rows), 31)
        letters = (random_text(random, b"0123456789ABCDEF", 1, rows) for _ in range(14))
        filler = (pc.binary_repeat(letter, 4) for letter in letters)
        yield concat(key, ",", number, "-", *filler)
