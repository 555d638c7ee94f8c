"""Makes columns of values: clean ones, clean ones with rare odd values, and mostly odd ones."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from random import Random

Source = Callable[[], str]


class Kind(Enum):
    KEY = auto()
    NUMBER = auto()
    TEXT = auto()
    DATE = auto()


@dataclass
class Column:
    name: str
    kind: Kind
    # In an input, the value of each row. Later in a chain, values that the column may well hold.
    values: list[str]


# Spellings that are numbers without any flag.
ODD_NUMBERS = [
    *["", "", "0", "-0", "-0.0", "0.000", "007", "-007", "00.50", "+5", "+0.25", ".5", "-.5", "5."],
    *["1e3", "1E3", "3e-06", "-2.5e+2", "1.50e1", "0e0", "1e18", "1e38", "1e-30", " 12", "12 "],
    *["1,234.5", "1,234,567", "1'234", "1\u00a0234", "\u22123", "\uff11\uff12", "(12.5)", "12.5-"],
]
NOT_NUMBERS = ["n/a", "NaN", "inf", "$5", "5%", "0x1f", "-", ".", "1e", "1.2.3", "--1", "1 234"]
# Where integers of 32, 64 and 128 bits, exact doubles, and 18 and 38 digits run out.
LIMITS = [2**31, 2**32, 2**53, 2**63, 2**64, 2**127, 10**18, 10**19, 10**38]
WORDS = ["a", "b", "ab", "A", "Ab", "red", "green", "blue", "north", "x1", "Zürich", "東京"]
ODD_TEXTS = [
    *["", "", " ", " a", "a ", "a,b", "a;b", "a\tb", 'say "hi"', '"', '""', "two\nlines", "a\r\nb"],
    *["back\\slash", "=1+1", "e\u0301", "\u00e9", "\U0001f600", "\x01", "a\x00", "null", "true"],
    *["10", "010", "10.0", "9", "-1", "1e1", "NaN", "2026-01-31"],
]
ODD_DATES = ["", "2026-01-31T14:05:09.25+01:00", "2026/1/31", "31 Jan 2026", "1769868309"]


def with_point(units: int, places: int) -> str:
    whole, fraction = divmod(abs(units), 10**places)
    return "-" * (units < 0) + str(whole) + (f".{fraction:0{places}}" if places else "")


def long_number(random: Random, digits: int, places: int) -> str:
    units = random.randrange(10 ** (digits - 1), 10**digits)
    return with_point(units * random.choice([1, 1, -1]), places)


def odd_number(random: Random) -> str:
    match random.randrange(5):
        case 0:
            units = (random.choice(LIMITS) + random.randint(-2, 1)) * random.choice([1, -1])
            return with_point(units, random.choice([0, 0, 0, 2]))
        case 1:
            digits = random.choice([17, 18, 19, 37, 38, 40])
            return long_number(random, digits, random.choice([0, 0, 1, 9, digits]))
        case 2:
            return with_point(random.randint(-9999, 9999), random.randrange(22))
        case _:
            return random.choice(ODD_NUMBERS)


def clean_numbers(random: Random) -> Source:
    top, places = 10 ** random.choice([1, 2, 4, 7, 9]), random.choice([1, 2, 2, 6])
    low, digits = random.choice([0, -top]), random.choice([15, 17, 18, 19, 37])
    sources: list[Source] = [
        lambda: str(random.randint(low, top)),
        lambda: with_point(random.randint(low, top), places),
        lambda: with_point(random.randint(low, top), random.randint(0, places)),
        # Each value fits in a machine integer, and their sum or product does not.
        lambda: long_number(random, digits, 0),
        lambda: long_number(random, digits, places),
    ]
    return random.choices(sources, [6, 6, 4, 1, 1])[0]


def clean_texts(random: Random) -> Source:
    most = random.choice([1, 1, 3, 12])
    return lambda: " ".join(random.choices(WORDS, k=random.randint(1, most)))


def odd_text(random: Random) -> str:
    if random.random() < 0.03:
        return "long " * random.choice([13, 51, 52, 900]) + random.choice(WORDS)
    return random.choice(ODD_TEXTS)


def date(day: int) -> str:
    return f"{1995 + day // 336 % 100}-{day // 28 % 12 + 1:02}-{day % 28 + 1:02}"


def clean_keys(random: Random) -> Source:
    count = random.choice([1, 2, 5, 5, 40, 300, 3000, 100_000])
    # Around the sizes of one and two machine words, with the difference at the end.
    width = random.choice([3, 7, 8, 9, 15, 16, 17, 40])
    spellings: list[Callable[[int], str]] = [
        str,
        str,
        lambda key: str(key - count // 2),
        lambda key: f"{key:0{width}}",
        lambda key: f"k{key:0{width - 1}}",
        lambda key: WORDS[key % len(WORDS)] + "z" * (key % 19) + str(key // 228 or ""),
        lambda key: with_point(key, 1),
        date,
    ]
    spell = random.choice(spellings)
    if random.random() < 0.2:
        return lambda: spell(int(count * random.random() ** 5))
    return lambda: spell(random.randrange(count))


def sources(random: Random, kind: Kind) -> tuple[Source, Source]:
    """Where a column's clean and odd values come from."""
    match kind:
        case Kind.KEY:
            return clean_keys(random), lambda: random.choice([odd_text, odd_number])(random)
        case Kind.NUMBER:
            return clean_numbers(random), lambda: odd_number(random)
        case Kind.TEXT:
            return clean_texts(random), lambda: odd_text(random)
        case Kind.DATE:
            return lambda: date(random.randrange(900)), lambda: random.choice(ODD_DATES)


def awkward_rows(random: Random, rows: int) -> list[int]:
    """A few row indices: anywhere, at either end, and on both sides of multiples of 1,024."""
    if rows == 0:
        return []
    edges = [row for edge in range(1024, rows + 2, 1024) for row in range(edge - 2, edge + 2)]
    edges = [0, rows - 1, *(row for row in edges if row < rows)]
    return [
        random.choice(edges) if random.random() < 0.6 else random.randrange(rows)
        for _ in range(random.choice([1, 1, 2, 6]))
    ]


def column(random: Random, name: str, kind: Kind, rows: int) -> Column:
    clean, odd = sources(random, kind)
    values = [clean() for _ in range(rows)]
    if random.random() < 0.1:
        values.sort(key=lambda value: (len(value), value))
    match random.choices(["clean", "rare", "gaps", "changing", "odd"], [8, 6, 2, 1, 3])[0]:
        case "rare":
            for row in awkward_rows(random, rows):
                values[row] = odd()
        case "gaps":
            share = random.choice([0.02, 0.3, 0.3, 1])
            values = ["" if random.random() < share else value for value in values]
        case "changing" if rows:
            start, (other, _) = awkward_rows(random, rows)[0], sources(random, kind)
            values[start:] = [other() for _ in range(start, rows)]
        case "odd":
            values = [odd() if random.random() < 0.7 else value for value in values]
    return Column(name, kind, values)
