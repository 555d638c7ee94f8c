"""Makes the input files of a case, with bad rows in them if the case is to have any."""

from dataclasses import dataclass
from random import Random

import formats
from values import NOT_NUMBERS, Column, Kind, awkward_rows, column

KINDS = {
    "k": Kind.KEY,
    "j": Kind.KEY,
    "x": Kind.NUMBER,
    "y": Kind.NUMBER,
    "z": Kind.NUMBER,
    "t": Kind.TEXT,
    "d": Kind.DATE,
}
DELIMITERS = {"csv": ",", "semicolons": ";", "tsv": "\t"}
EXTENSIONS = {"csv": "csv", "semicolons": "csv", "tsv": "tsv", "jsonl": "jsonl", "logfmt": "log"}


@dataclass
class Input:
    file: str
    text: str
    columns: list[Column]
    flags: list[str]


def row_count(random: Random) -> int:
    counts = [
        random.randint(0, 3),
        random.randint(4, 200),
        1024 * random.randint(1, 4) + random.randint(-1, 1),
        random.randint(200, 6000),
        # Enough for several chunks.
        60_000,
    ]
    return random.choices(counts, [6, 25, 20, 45, 4])[0]


def random_columns(random: Random, rows: int, prefix: str = "") -> list[Column]:
    """At least one key and one number, in any order."""
    names = [name for name in KINDS if name in "kx" or random.random() < 0.7]
    random.shuffle(names)
    return [column(random, prefix + name, KINDS[name], rows) for name in names]


def spoil_numbers(random: Random, columns: list[Column]) -> None:
    for numbers in columns:
        if numbers.kind is Kind.NUMBER and random.random() < 0.6:
            for row in awkward_rows(random, len(numbers.values)):
                numbers.values[row] = random.choice([*NOT_NUMBERS, "1,234", "1,5"])


def spoil_records(random: Random, records: list[str], delimiter: str | None) -> None:
    for row in awkward_rows(random, len(records)):
        body = records[row].rstrip("\r\n")
        end = records[row][len(body) :]
        if delimiter:
            choices = [body + delimiter + "more", "lone", '"a"b' + delimiter + "1", "", delimiter]
        else:
            choices = [body[: len(body) // 2], "not a record", "[1]", ""]
        records[row] = random.choice(choices) + end


def table(random: Random, stem: str, form: str, columns: list[Column], bad: bool) -> Input:
    if bad:
        spoil_numbers(random, columns)
    header, flags = "", []
    if form == "jsonl":
        for nested in columns:
            nested.name = random.choice(["", "", "", "o.", "o.", "p."]) + nested.name
        records = formats.json_lines(random, columns)
    elif form == "logfmt":
        records, flags = formats.logfmt(random, columns), ["--from", "logfmt"]
    elif form == "semicolons":
        local = [formats.with_decimal_commas(numbers) for numbers in columns]
        header, *records = formats.delimited(random, local, ";")
        flags = random.choice([[], ["--decimal-comma"], ["--thousands", "."]])
    else:
        header, *records = formats.delimited(random, columns, DELIMITERS[form])
    if bad and random.random() < 0.5:
        spoil_records(random, records, DELIMITERS.get(form))
    text = header + "".join(records)
    if random.random() < 0.1:
        text = text.rstrip("\r\n")
    return Input(f"{stem}.{EXTENSIONS[form]}", text, columns, flags)


def main_input(random: Random, bad: bool) -> Input:
    rows = row_count(random)
    form = random.choices([*EXTENSIONS, "access"], [52, 8, 8, 20, 6, 6])[0]
    if form != "access":
        return table(random, "in", form, random_columns(random, rows), bad)
    columns, lines = formats.access_log(random, rows)
    if bad:
        spoil_records(random, lines, None)
    return Input("in.log", "".join(lines), columns, ["--from", "access"])


def right_side(
    random: Random, stem: str, left_keys: list[Column], most_copies: int, bad: bool
) -> tuple[Input, list[Column]]:
    """A table to join with, and its key columns. No key is in it more than `most_copies` times."""
    rows = row_count(random)
    pool = list(dict.fromkeys(zip(*(key.values for key in left_keys), strict=False)))
    shared = random.sample(pool, min(rows, round(len(pool) * random.choice([0.3, 0.9, 1]))))
    keys = [key for key in shared for _ in range(random.randint(1, most_copies))][:rows]
    if random.random() < 0.6:
        spelling = random.choice(["{}", "0{}", "other{}"])
        spare = range(10**6, 10**6 + rows - len(keys))
        keys += [(spelling.format(number),) * len(left_keys) for number in spare]
    if random.random() < 0.3:
        keys += [("",) * len(left_keys)] * most_copies
    if random.random() < 0.8:
        random.shuffle(keys)

    same_names = random.random() < 0.5
    key_columns = [
        Column(
            left.name if same_names and "." not in left.name else f"{stem}_key{index}",
            Kind.KEY,
            [key[index] for key in keys],
        )
        for index, left in enumerate(left_keys)
    ]
    # With no prefix, names clash with those of the left side.
    others = random_columns(random, len(keys), random.choice([f"{stem}_", f"{stem}_", ""]))
    columns = key_columns + [c for c in others if all(c.name != key.name for key in key_columns)]
    random.shuffle(columns)
    form = random.choices(["csv", "tsv", "jsonl"], [8, 1, 1])[0]
    return table(random, stem, form, columns, bad), key_columns
