"""Web requests: as CSV with a wide key, and as nested JSON Lines."""

from collections.abc import Iterator

import numpy as np

from .columns import Column, batches, concat, digits, fixed_point, joined, pick, random_text, scaled

STATUSES = [*["200"] * 30, "201", "204", "301", "304", "304", "400", "403", "404", "500", "503"]
METHODS = ["GET", "GET", "GET", "POST", "PUT"]


def statuses(random: np.random.Generator, rows: int) -> Column:
    return pick(STATUSES, random.integers(0, len(STATUSES), rows))


def milliseconds(random: np.random.Generator, rows: int) -> Column:
    return fixed_point((random.lognormal(3, 1, rows) * 100).astype(np.int64), 2)


def visits(scale: float) -> Iterator[Column]:
    """The key has 40 bytes: a prefix, and hexadecimal digits grouped as in a UUID."""
    random, count = np.random.default_rng(8), scaled(100_000, scale)
    groups = (random_text(random, b"0123456789abcdef", width, count) for width in [8, 4, 4, 4, 12])
    devices = joined("-", "dev", *groups)
    for _, rows in batches(scaled(18_000_000, scale)):
        device = devices.take(random.integers(0, count, rows))
        size = digits(random.integers(100, 100_000, rows))
        yield joined(",", device, statuses(random, rows), size, milliseconds(random, rows))


def requests(scale: float) -> Iterator[Column]:
    random = np.random.default_rng(9)
    for start, rows in batches(scaled(8_000_000, scale)):
        time = digits(1_767_225_600_000 + 7 * np.arange(start, start + rows))
        user, item = (digits(random.integers(1, top, rows)) for top in [1_000_000, 50_000])
        method = pick(METHODS, random.integers(0, len(METHODS), rows))
        yield concat(
            *['{"time":', time, ',"user":"u', user, '","req":{"method":"', method],
            *['","path":"/items/', item, '","status":', statuses(random, rows)],
            *[',"ms":', milliseconds(random, rows), '},"cached":false}'],
        )
