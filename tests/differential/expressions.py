"""Makes expressions, conditions and aggregates that are valid for a list of columns."""

import re
from dataclasses import dataclass
from random import Random

from values import Column, Kind

CONSTANTS = ["0", "1", "2", "7", "100", "0.5", "1.10", "0.001", "1e3", "9223372036854775807"]
COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]
OF_NUMBERS = ["sum", "sum", "mean", "stddev", "min", "max", "median", "p0", "p25", "p99.9", "p100"]
OF_ANYTHING = ["count", "count_distinct", "count_distinct", "min", "max", "first", "last"]


@dataclass
class Expressions:
    random: Random
    columns: list[Column]

    def column(self, *kinds: Kind) -> Column:
        """A column of one of these kinds, or of any if there is none."""
        return self.random.choice([c for c in self.columns if c.kind in kinds] or self.columns)

    def has(self, kind: Kind) -> bool:
        return any(column.kind is kind for column in self.columns)

    def value(self, column: Column, pattern: str, otherwise: str) -> str:
        """One of the column's values, if it matches `pattern`."""
        value = self.random.choice(column.values or [otherwise])
        return value if re.fullmatch(pattern, value) else otherwise

    def string(self, column: Column) -> str:
        return '"' + self.value(column, r"[\w ./+-]{0,60}", "a") + '"'

    def numeric_column(self) -> str:
        if self.has(Kind.NUMBER):
            return self.column(Kind.NUMBER).name
        return f"len({self.column().name})"

    def number(self, depth: int = 2) -> str:
        random = self.random
        if depth == 0 or random.random() < 0.3:
            return self.numeric_column()
        first = self.number(depth - 1)
        second = random.choice(CONSTANTS) if random.random() < 0.4 else self.number(depth - 1)
        match random.randrange(12):
            case 0:
                return f"round({first}{random.choice(['', ', 1', ', 4', ', -2'])})"
            case 1:
                return random.choice([f"abs({first})", f"(-{first})"])
            case 2:
                return f"if({self.condition(depth - 1)}, {first}, {second})"
            case 3:
                return f"if({self.condition(depth - 1)}, {first})"
            case 4:
                return f"coalesce({first}, {second})"
            case 5:
                return f"({first} * (1 - {second}))"
            case _:
                first, second = random.sample([first, second], 2)
                return f"({first} {random.choice('++--**/%')} {second})"

    def text(self) -> str:
        name = self.column(Kind.KEY, Kind.TEXT).name
        choices = [
            f"{self.random.choice(['lower', 'upper', 'trim', 'len'])}({name})",
            f"substr({name}, {self.random.choice(['1, 2', '2', '-1'])})",
            f'concat({name}, "-", {self.column().name})',
            f'coalesce({name}, "none")',
            f'replace({name}, "a", "")',
        ]
        if self.has(Kind.DATE):
            period = self.random.choice(["1d", "1w", "1mo"])
            choices += [f"bucket({self.column(Kind.DATE).name}, {period})"] * 2
        return self.random.choice(choices)

    def condition(self, depth: int = 2) -> str:
        random, column = self.random, self.column()
        comparison = random.choice(COMPARISONS)
        if depth and random.random() < 0.4:
            first, second = self.condition(depth - 1), self.condition(depth - 1)
            return random.choice(
                [f"({first} or {second})", f"not ({first})", f"{first} and {second}"]
            )
        if column.kind is Kind.NUMBER and random.random() < 0.8:
            constant = self.value(column, r"-?[0-9]+(\.[0-9]+)?", "5")
            choices = [
                f"{column.name} {comparison} {constant}",
                f"{constant} {comparison} {column.name}",
                f"{column.name} {random.choice(['in', 'not in'])} (0, 5, {constant})",
                f"{self.number(depth)} {comparison} {self.number(0)}",
                f'{column.name} != "n/a" and {column.name} {comparison} {constant}',
            ]
        else:
            choices = [
                *[f"{column.name} {comparison} {self.string(column)}"] * 3,
                f"{column.name} {comparison} {self.column().name}",
                f'{column.name} {random.choice(["==", "!=", "!="])} ""',
                f"{column.name} in ({self.string(column)}, {self.string(column)})",
                f'{column.name} {random.choice(["~", "!~"])} "[a1]"',
                f'{random.choice(["contains", "starts_with", "ends_with"])}({column.name}, "1")',
            ]
        return random.choice(choices)

    def aggregate(self) -> tuple[str, Kind]:
        """An aggregate, and the kind of its result."""
        random = self.random
        match random.choices(["count", "column", "number", "condition", "any"], [2, 7, 4, 1, 5])[0]:
            case "count":
                return "count", Kind.NUMBER
            case "column":
                return f"{random.choice(OF_NUMBERS)}({self.numeric_column()})", Kind.NUMBER
            case "number":
                return f"{random.choice(OF_NUMBERS + OF_ANYTHING)}({self.number()})", Kind.NUMBER
            case "condition":
                return f"{random.choice(['sum', 'mean'])}({self.condition(1)})", Kind.NUMBER
            case _:
                function, column = random.choice(OF_ANYTHING), self.column()
                kind = Kind.NUMBER if function.startswith("count") else column.kind
                return f"{function}({column.name})", kind
