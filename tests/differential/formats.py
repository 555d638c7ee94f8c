"""Spells columns as the records of a file. Every record is returned with its line end."""

import json
import re
from random import Random

from values import Column, Kind

JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# For each style of file, the shares of a column's fields that may be in needless quotes.
QUOTING: list[list[float]] = [[0], [0], [0], [0, 1], [0.01], [0.5], [1]]
SWAP_MARKS = str.maketrans(".,", ",.")


def rows_of(columns: list[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(column.values for column in columns), strict=True))


def with_decimal_commas(column: Column) -> Column:
    if column.kind is not Kind.NUMBER:
        return column
    return Column(column.name, column.kind, [v.translate(SWAP_MARKS) for v in column.values])


def delimited(random: Random, columns: list[Column], delimiter: str) -> list[str]:
    """The header and the rows, quoted where needed, in some columns, here and there, or in full."""
    end = random.choice(["\n", "\n", "\n", "\r\n"])
    shares = random.choice(QUOTING)
    quoted_share = [random.choice(shares) for _ in columns]
    special = re.compile(f'["\r\n{delimiter}]')

    def field(value: str, share: float) -> str:
        if special.search(value) or random.random() < share:
            return '"' + value.replace('"', '""') + '"'
        return value

    rows = [tuple(column.name for column in columns), *rows_of(columns)]
    return [delimiter.join(map(field, row, quoted_share)) + end for row in rows]


def json_lines(random: Random, columns: list[Column]) -> list[str]:
    """A column named `outer.inner` becomes a member of a nested object."""
    escape, irregular = random.random() < 0.5, random.choice([0, 0, 0.002, 0.3])
    comma, colon = random.choice([(",", ":"), (", ", ": ")])
    extras = ['[1,{"k":"}"}]', '{"k":{"n":null}}', '"\\"\\\\\\/"', "true", "[]"]

    def value(text: str, kind: Kind) -> str:
        if kind is not Kind.TEXT and JSON_NUMBER.fullmatch(text) and random.random() >= irregular:
            return text
        return json.dumps(text, ensure_ascii=escape)

    def braces(members: list[tuple[str, str]]) -> str:
        if random.random() < irregular:
            members.append(("extra", random.choice(extras)))
            random.shuffle(members)
        return "{" + comma.join(f'"{name}"{colon}{text}' for name, text in members) + "}"

    def record(row: tuple[str, ...]) -> str:
        objects: dict[str, list[tuple[str, str]]] = {"": []}
        for column, text in zip(columns, row, strict=True):
            outer, _, name = column.name.rpartition(".")
            spelled = value(text, column.kind) if text else random.choice(['""', "null", ""])
            if spelled:
                objects.setdefault(outer, []).append((name, spelled))
        top = objects.pop("")
        return braces(top + [(name, braces(members)) for name, members in objects.items()]) + "\n"

    return [record(row) for row in rows_of(columns)]


def logfmt(random: Random, columns: list[Column]) -> list[str]:
    def pair(column: Column, text: str) -> str:
        plain = re.fullmatch(r"[\w.+-]*", text)
        return f"{column.name}={text if plain else json.dumps(text, ensure_ascii=False)}"

    def record(row: tuple[str, ...]) -> str:
        pairs = zip(columns, row, strict=True)
        return " ".join(pair(c, text) for c, text in pairs if text or random.random() < 0.5) + "\n"

    return [record(row) for row in rows_of(columns)]


def access_log(random: Random, rows: int) -> tuple[list[Column], list[str]]:
    """The columns that a chain may use, and the lines."""
    many, combined = random.choice([3, 200, 50_000]), random.random() < 0.8
    agents = ["curl/8.5", "Mozilla/5.0 (X11; Linux)", 'bot \\"x\\" 1', "\\x16\\x03", "-"]

    def pick(name: str, kind: Kind, choices: list[str]) -> Column:
        return Column(name, kind, random.choices(choices, k=rows))

    columns = [
        pick("ip", Kind.KEY, [f"10.0.{n // 256}.{n % 256}" for n in range(many)]),
        pick("time", Kind.DATE, [f"2026-01-{day:02}" for day in range(1, 29)]),
        pick("method", Kind.KEY, ["GET", "GET", "POST", "HEAD"]),
        pick("path", Kind.KEY, [f"/items/{n}" for n in range(many)]),
        pick("status", Kind.NUMBER, ["200", "200", "304", "404", "500"]),
        pick("bytes", Kind.NUMBER, ["-", "0", *(str(7**power) for power in range(14))]),
        pick("agent", Kind.TEXT, agents),
    ]
    lines = []
    for ip, day, method, path, status, size, agent in rows_of(columns):
        time = f"{day[-2:]}/Jan/2026:{random.randrange(24):02}:05:09 +0{random.randrange(2)}00"
        request = f"{method} {path}{random.choice(['', '', '?q=1&r=a,b'])} HTTP/1.1"
        rest = f' "-" "{agent}"' if combined else ""
        lines.append(f'{ip} - - [{time}] "{request}" {status} {size}{rest}\n')
    return columns, lines
