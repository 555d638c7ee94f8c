"""Makes a case: a random chain of verbs, and the files that it reads."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

import inputs
from expressions import Expressions
from values import Column, Kind

REJECTS = "rejects.csv"
# Joins repeat their keys only while the result cannot pass this many rows.
MOST_ROWS = 100_000


@dataclass
class Case:
    files: dict[str, str]
    arguments: list[str]
    # Flags that must not change the result. Only the new binary gets them.
    resources: list[str]


class Chain:
    """Each verb's method returns the words of a step, and updates `columns` to what it gives."""

    def __init__(self, random: Random, source: inputs.Input, bad: bool) -> None:
        self.random, self.bad = random, bad
        self.files = {source.file: source.text}
        self.columns = source.columns
        # A rough upper bound.
        self.rows = len(source.columns[0].values)
        self.names_made = 0

    @property
    def make(self) -> Expressions:
        return Expressions(self.random, self.columns)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def flag(self, name: str, probability: float) -> list[str]:
        return [name] if self.chance(probability) else []

    def computed(self, expression: str, kind: Kind) -> tuple[str, Column]:
        """A list item with a fresh name, and its column."""
        self.names_made += 1
        name = f"v{self.names_made}"
        return f"{expression} as {name}", Column(name, kind, [str(n) for n in range(20)])

    def keys(self, most: int) -> list[Column]:
        count = self.random.choice([1, self.random.randint(1, most)])
        chosen = (self.make.column(*[Kind.KEY] * self.chance(0.75)) for _ in range(count))
        return list({column.name: column for column in chosen}.values())

    def group_keys(self) -> list[tuple[str, Column]]:
        items = [(column.name, column) for column in self.keys(4)]
        if self.chance(0.2):
            expression = self.random.choice([self.make.text, self.make.number, self.make.condition])
            items[-1] = self.computed(expression(), Kind.KEY)
        return items

    def filter(self) -> list[str]:
        parts = [self.make.condition() for _ in range(self.random.choice([1, 1, 1, 2]))]
        return ["filter", " and ".join(f"({part})" for part in parts)]

    def select(self) -> list[str]:
        kept = self.random.sample(self.columns, self.random.randint(1, len(self.columns)))
        items = [(column.name, column) for column in kept]
        makers: list[tuple[Callable[[], str], Kind]] = [
            *[(self.make.number, Kind.NUMBER)] * 3,
            (self.make.text, Kind.TEXT),
            (self.make.condition, Kind.KEY),
        ]
        chosen = self.random.choices(makers, k=self.random.randint(0, 3))
        added = [self.computed(make(), kind) for make, kind in chosen]
        if self.chance(0.25):
            self.columns = self.columns + [column for _, column in added]
            return ["select", ",".join(["*", *(item for item, _ in added)])]
        return ["select", self.become(items + added)]

    def become(self, items: list[tuple[str, Column]]) -> str:
        """Makes these the only columns, and returns their list."""
        self.columns = [column for _, column in items]
        return ",".join(item for item, _ in items)

    def split(self) -> list[str]:
        self.rows *= 4
        column = self.make.column(Kind.TEXT)
        return ["split", column.name, "--on", self.random.choice([" ", r"\s+", "[,; ]"])]

    def group(self) -> list[str]:
        keys = self.group_keys() if self.chance(0.85) else []
        count = self.random.randint(1, 5)
        aggregates = [self.computed(*self.make.aggregate()) for _ in range(count)]
        by = ["--by", self.become(keys)] if keys else []
        self.columns = [column for _, column in keys + aggregates]
        return ["group", *by, "--agg", ",".join(item for item, _ in aggregates)]

    def freq(self) -> list[str]:
        by = self.become(self.group_keys())
        if all(column.name != "count" for column in self.columns):
            self.columns.append(Column("count", Kind.NUMBER, ["1", "2", "10"]))
        return ["freq", "--by", by, *self.random.choice([[], ["--all"], ["-n", self.count()]])]

    def sort(self) -> list[str]:
        def key(column: Column) -> str:
            typed = {Kind.NUMBER: ":num", Kind.DATE: ":time"}.get(column.kind, "")
            order = self.random.choice(["", "", ":text", typed])
            return column.name + order + self.random.choice(["", ":desc"])

        by = ["--by", ",".join(map(key, self.keys(3)))] if self.chance(0.9) else []
        return ["sort", *by, *self.flag("--reverse", 0.15), *self.flag("--unique", 0.15)]

    def distinct(self) -> list[str]:
        by = ["--by", ",".join(key.name for key in self.keys(3))] if self.chance(0.8) else []
        return ["distinct", *by, *self.flag("--keep-order", 0.4)]

    def count(self) -> str:
        return str(self.random.choice([0, 1, 3, 10, 10, 100, 100, 1023, 1024, 1025, 5000]))

    def head(self) -> list[str]:
        return ["head", "-n", self.count()]

    def sample(self) -> list[str]:
        size = self.random.choice([["-n", self.count()], ["--fraction", "0.3"]])
        return ["sample", *size, "--seed", str(self.random.randrange(4))]

    def join(self) -> list[str]:
        keys, stem = self.keys(2), f"r{len(self.files)}"
        copies = min(self.random.choice([1, 1, 2, 5, 40]), max(1, MOST_ROWS // (self.rows + 1)))
        right, right_keys = inputs.right_side(self.random, stem, keys, copies, self.bad)
        self.files[right.file] = right.text
        self.rows = self.rows * copies + len(right_keys[0].values)

        spelling = self.random.choices(["{}", "lower(trim({}))"], [9, 1])[0]
        on, right_on = (",".join(spelling.format(k.name) for k in ks) for ks in [keys, right_keys])
        kind = self.random.choice(
            [*[""] * 5, "--left", "--left", "--right", "--full", "--semi", "--anti"]
        )
        if kind not in ["--semi", "--anti"]:
            taken = {column.name for column in self.columns}
            added = [
                replace(column, name=column.name + "_right" * (column.name in taken))
                for column in right.columns
                if column not in right_keys
            ]
            self.columns = self.columns + [column for column in added if column.name not in taken]
        words = ["join", "--with", right.file, "--on", on, *filter(None, [kind])]
        words += ["--right-on", right_on] if right_on != on else []
        return words + self.flag("--match-empty", 0.15) + self.flag("--keep-order", 0.2)


Verb = Callable[[Chain], list[str]]
WEIGHTS: dict[Verb, int] = {
    Chain.filter: 5,
    Chain.select: 4,
    Chain.split: 1,
    Chain.group: 8,
    Chain.freq: 2,
    Chain.sort: 3,
    Chain.distinct: 2,
    Chain.head: 1,
    Chain.sample: 1,
    Chain.join: 4,
}
# Sequences that a planner is likely to rewrite.
PATTERNS: list[list[Verb]] = [
    [Chain.filter, Chain.group],
    [Chain.select, Chain.filter, Chain.group],
    [Chain.group, Chain.sort, Chain.head],
    [Chain.group, Chain.join, Chain.filter],
    [Chain.join, Chain.filter],
    [Chain.join, Chain.group],
    [Chain.join, Chain.filter, Chain.group],
    [Chain.join, Chain.filter, Chain.filter, Chain.group],
    [Chain.join, Chain.join],
    [Chain.join, Chain.join, Chain.filter, Chain.group],
]


def verbs(random: Random) -> list[Verb]:
    def some(count: int) -> list[Verb]:
        return random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=count)

    if random.random() < 0.4:
        return random.choice(PATTERNS) + some(random.choice([0, 0, 1]))
    return some(random.choice([1, 1, 1, 2, 2, 3, 4, 5]))


def resources(random: Random) -> list[str]:
    flags = ["--threads", random.choice(["1", "2", "2", "3", "8"])]
    flags += ["--memory", random.choice(["32M", "32M", "64M", "256M", "1G"])]
    if random.random() < 0.6:
        flags += ["--spill-threshold", random.choice(["4K", "4K", "16K", "100K", "1M"])]
    return flags


def make_case(random: Random) -> Case:
    bad = random.random() < 0.35
    source = inputs.main_input(random, bad)
    chain = Chain(random, source, bad)
    first, *later = (verb(chain) for verb in verbs(random))
    arguments = [*first, source.file, *source.flags]
    for step in later:
        arguments += ["then", *step]
    policies = [[], ["--on-error", "fail"], ["--on-error", "skip"], ["--rejects", REJECTS]]
    arguments += random.choices(policies, [2, 1, 3, 5] if bad else [6, 1, 1, 2])[0]
    if random.random() < 0.5:
        forms = ["csv", "tsv", "jsonl", "jsonl", "jsonl", "lines", "table", "excel-csv"]
        arguments += ["--to", random.choice(forms)]
    return Case(chain.files, arguments, resources(random))
