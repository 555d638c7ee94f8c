"""Temperatures in the shape of the One Billion Row Challenge, at invented stations."""

from collections.abc import Iterator
from random import Random

import numpy as np

from .columns import Column, batches, fixed_point, joined, pick, scaled

STATIONS = 413
SHORTEST, LONGEST = 3, 26
ONSETS = [*"bdfghjklmnprstvz", "br", "ch", "kr", "sh", "st", "tr"]
VOWELS = [*"aaeeiioou" * 12, *"éãöüíå"]
ENDINGS = ["", "", "", "n", "r", "s", "l", "k"]
PREFIXES = ["Port", "New", "San", "Lake", "Upper", "Fort"]


def word(random: Random) -> str:
    count = random.choices([1, 2, 3, 4], [1, 7, 7, 2])[0]
    syllables = (random.choice(ONSETS) + random.choice(VOWELS) for _ in range(count))
    return ("".join(syllables) + random.choice(ENDINGS)).capitalize()


def station_names() -> list[str]:
    """Mostly one word of 5 to 10 bytes, as place names are, with a tail of long ones."""
    random, names = Random(5), set[str]()
    while len(names) < STATIONS:
        forms = [
            word(random),
            f"{random.choice(PREFIXES)} {word(random)}",
            f"{word(random)} {word(random)}",
            f"{word(random)}-on-{word(random)} Bay",
        ]
        name = random.choices(forms, [82, 8, 6, 4])[0]
        if SHORTEST <= len(name.encode()) <= LONGEST:
            names.add(name)
    return sorted(names)


def temperatures(scale: float) -> Iterator[Column]:
    random, names = np.random.default_rng(6), station_names()
    means = random.uniform(-50, 300, STATIONS)
    for _, rows in batches(scaled(60_000_000, scale)):
        stations = random.integers(0, STATIONS, rows)
        tenths = random.normal(means[stations], 100).round().clip(-999, 999).astype(np.int64)
        yield joined(";", pick(names, stations), fixed_point(tenths, 1))
