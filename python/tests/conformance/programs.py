"""Runs PySpark's example programs unchanged, and checks what they print."""

import ast
import math
import random
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from . import oracles
from .launch import ONE_MACHINE, Launcher, Outcome, ScriptFailed

NUMBER = r"-?\d+\.\d*(?:e[-+]\d+)?"

# These print other numbers each time, or their progress.
VARYING = {"als", "logistic_regression", "pi", "status_api_demo"}


class WrongOutput(Exception):
    """A program printed something other than the right answer."""


@dataclass
class Program:
    name: str
    pyspark: Path
    launcher: Launcher

    def run(self, *arguments: object) -> str:
        script = self.pyspark / "examples/src/main/python" / f"{self.name}.py"
        output = self.launcher.run(script, *arguments)
        if self.launcher.master != ONE_MACHINE and self.name not in VARYING:
            expect_equal(output, replace(self.launcher, master=ONE_MACHINE).run(script, *arguments))
        return output

    def input(self, rows: Iterable[Iterable[object]]) -> Path:
        """Writes a file with a line for each row, and spaces between its values."""
        path = self.launcher.folder / f"{self.name}.txt"
        path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path


def expect_equal(got: object, wanted: object) -> None:
    if got != wanted:
        raise WrongOutput(f"Expected:\n{wanted}\nGot:\n{got}")


def expect_close(got: Sequence[float], wanted: Sequence[float], tolerance: float) -> None:
    close = (abs(a - b) <= tolerance for a, b in zip(got, wanted, strict=True))
    if len(got) != len(wanted) or not all(close):
        raise WrongOutput(f"Expected, to within {tolerance}:\n{wanted}\nGot:\n{got}")


def find(pattern: str, output: str) -> list[str]:
    """What the pattern's group matches, each time. It must match at least once."""
    if not (found := re.findall(pattern, output)):
        raise WrongOutput(f"Expected a match for:\n{pattern}\nGot:\n{output}")
    return found


def numbers(pattern: str, output: str) -> list[float]:
    return [float(number) for text in find(pattern, output) for number in re.findall(NUMBER, text)]


def pi(program: Program) -> None:
    # The tolerance is eight standard deviations of the estimate.
    expect_close(numbers(r"Pi is roughly (.*)", program.run(2)), [math.pi], 0.03)


def wordcount(program: Program) -> None:
    draws = random.Random(1)
    words = ["", "Word", "word", "naïve", "日本語", "a\tb", *(f"w{n}" for n in range(40))]
    rows = [draws.choices(words, k=draws.randint(1, 8)) for _ in range(500)]
    counts = Counter(word for row in rows for word in row)
    lines = program.run(program.input(rows)).splitlines()
    expect_equal(sorted(lines), sorted(f"{word}: {count}" for word, count in counts.items()))


def sort(program: Program) -> None:
    draws = random.Random(2)
    rows = [[draws.randint(-500, 500) for _ in range(5)] for _ in range(200)]
    rows.append([10**30, -(10**30)])
    wanted = sorted(number for row in rows for number in row)
    expect_equal(program.run(program.input(rows)).split(), list(map(str, wanted)))


def pagerank(program: Program) -> None:
    draws = random.Random(3)
    # Some edges repeat. Some pages have no links to them, and some have none from them.
    edges = [(draws.randrange(25), draws.randrange(5, 30)) for _ in range(150)]
    output = program.run(program.input(edges), 5)
    got = sorted((int(page), float(r)) for page, r in re.findall(r"(\d+) has rank: (.*)\.", output))
    wanted = sorted(oracles.page_ranks(edges, 5).items())
    expect_close([x for pair in got for x in pair], [x for pair in wanted for x in pair], 1e-9)


def kmeans(program: Program) -> None:
    # Two clusters so far apart that any two starting points lead to their means.
    clusters = [[(0, 1), (1, 3), (2, 2)], [(90, 70), (92, 71), (91, 75), (95, 72)]]
    output = program.run(program.input(clusters[0] + clusters[1]), 2, 1e-6)
    got = sorted(numbers("(.+)", centre) for centre in find(r"array\((.*?)\)", output))
    means = [sum(axis) / len(axis) for points in clusters for axis in zip(*points, strict=True)]
    expect_close([x for centre in got for x in centre], means, 1e-6)


def logistic_regression(program: Program) -> None:
    draws = random.Random(4)
    # The program reads 32-bit floats, which hold these exactly.
    rows = [
        [label, *(draws.randint(-16, 16) / 64 for _ in range(10))] for label in [-1.0, 1.0] * 20
    ]
    output = program.run(program.input(rows), 3)
    initial, final = (numbers(rf"{when} w: \[([^]]*)", output) for when in ["Initial", "Final"])
    expect_close(final, oracles.logistic_weights(rows, initial, 3), 1e-6)


def als(program: Program) -> None:
    sizes = (30, 40, 4, 3)
    # The program prints four decimals.
    expect_close(numbers(r"RMSE: (.*)", program.run(*sizes)), oracles.als_errors(*sizes), 1e-4)


def transitive_closure(program: Program) -> None:
    output = program.run(2)
    expect_equal(find(r"TC has (\d+) edges", output), [str(oracles.closure_size())])


def status_api_demo(program: Program) -> None:
    output = program.run()
    find(r"Job \d+ status: +(RUNNING)", output)
    find(r"Stage \d+: 10 tasks total \(([1-9]\d*) active", output)
    find(r"Stage \d+: 10 tasks total \(\d+ active, ([1-9]\d*) complete", output)
    pairs = ast.literal_eval(find(r"Job results are: (.*)", output)[0])
    expect_equal(sorted(pairs), [(number, 1) for number in range(10)])


# Each has the name of its program.
CHECKS: list[Callable[[Program], None]] = [
    pi,
    wordcount,
    sort,
    pagerank,
    kmeans,
    logistic_regression,
    als,
    transitive_closure,
    status_api_demo,
]


def run(pyspark: Path, launcher: Launcher, only: str) -> Iterator[Outcome]:
    """Runs the programs whose names, such as `examples/pi.py`, contain `only`."""
    for check in CHECKS:
        name = f"examples/{check.__name__}.py"
        if only not in name:
            continue
        print(f"running {name}", flush=True)
        try:
            check(Program(check.__name__, pyspark, launcher))
        except (ScriptFailed, WrongOutput) as failure:
            yield Outcome(name, str(failure))
        else:
            yield Outcome(name, None)
