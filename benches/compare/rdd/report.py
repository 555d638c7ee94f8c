"""Prints the results as Markdown, and checks them."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

from .engines import Run
from .shared import print_table


@dataclass
class Series:
    """The runs of one job by one engine. They stop at the first failure."""

    runs: list[Run] = field(default_factory=list)
    failure: str | None = None

    def median(self, measure: str) -> float | None:
        if self.failure or not self.runs:
            return None
        return statistics.median(float(getattr(run, measure)) for run in self.runs)

    def peak_mib(self) -> float | None:
        return max((run.peak_mib for run in self.runs), default=None)


@dataclass
class Result:
    job: str
    # Whether the job counts towards the geometric means.
    timed: bool
    overspill: Series = field(default_factory=Series)
    pyspark: Series = field(default_factory=Series)

    def by_title(self) -> dict[str, Series]:
        return {"Overspill": self.overspill, "PySpark": self.pyspark}

    def ratio(self, measure: str) -> float | None:
        ours, theirs = self.overspill.median(measure), self.pyspark.median(measure)
        return theirs / ours if ours and theirs else None


def cell(value: float | None, template: str = "{:.2f}") -> str:
    return "" if value is None else template.format(value)


def mean_ratio(results: Iterable[Result], measure: str) -> float | None:
    """The geometric mean, if every timed job has a ratio."""
    ratios = [result.ratio(measure) for result in results if result.timed]
    return statistics.geometric_mean(filter(None, ratios)) if ratios and all(ratios) else None


def print_times(results: list[Result]) -> None:
    print(
        "Median seconds of the whole process, and of the job alone. A ratio is PySpark's time"
        " divided by Overspill's. Memory is the highest sum of the RSS of all processes, in MiB."
        " The jobs on one key check memory, and are not in the mean.\n"
    )
    header, means = ["job"], ["geometric mean"]
    rows = [[result.job] for result in results]
    for title, measure in [("process", "process_seconds"), ("job", "job_seconds")]:
        header += [f"Overspill, {title}", f"PySpark, {title}", "ratio"]
        means += ["", "", cell(mean_ratio(results, measure), "{:.2f}×")]
        for row, result in zip(rows, results, strict=True):
            for series in result.by_title().values():
                row.append("failed" if series.failure else cell(series.median(measure)))
            row.append(cell(result.ratio(measure), "{:.2f}×"))
    for row, result in zip(rows, results, strict=True):
        row += [cell(series.peak_mib(), "{:.0f}") for series in result.by_title().values()]
    print_table([*header, "Overspill, MiB", "PySpark, MiB"], [*rows, [*means, "", ""]])


def print_start_up(result: Result) -> None:
    for title, series in result.by_title().items():
        if seconds := series.median("result_seconds"):
            print(f"- {title} takes {seconds:.3f} s from starting Python to a tiny job's result.")


def problems(result: Result, memory_mib: int) -> list[str]:
    """Failures, differing answers, and a peak above the budget."""
    found, answers = [], set()
    for title, series in result.by_title().items():
        answers |= {(run.answer, title) for run in series.runs}
        if series.failure:
            found.append(f"**{title} failed at {result.job}:** `{series.failure}`")
    if len({answer for answer, _ in answers}) > 1:
        listed = "; ".join(f"{title} `{answer}`" for answer, title in sorted(answers))
        found.append(f"**The answers to {result.job} differ:** {listed}")
    if (peak := result.overspill.peak_mib() or 0) > memory_mib:
        found.append(f"**Overspill passed {memory_mib} MiB at {result.job}:** {peak:.1f} MiB.")
    return found


def print_checks(results: list[Result], memory_mib: int) -> bool:
    """Returns whether there was no problem."""
    found = [problem for result in results for problem in problems(result, memory_mib)]
    for problem in found:
        print(f"- {problem}")
    if not all(result.overspill.runs and result.pyspark.runs for result in results):
        print("- Answers that only one engine gave are unchecked.")
    elif not found:
        print(f"- All answers agree, and Overspill stayed within {memory_mib} MiB.")
    return not found
