"""An ordinary PySpark script that runs one job.

    python jobs.py JOB INPUT...
    python -m overspill jobs.py JOB INPUT...

It prints one line of JSON: a digest of the whole result, the seconds that the job took once the
context was there, and the time of day at which it finished.

Digests do not depend on how the result is partitioned. They use `hash`, which costs little beside
the job and is the same in every worker, because both engines fix PYTHONHASHSEED.
"""

import json
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from operator import add

from pyspark import RDD, SparkContext

# The columns of the events, and the first ones of the users.
TIME, USER, URL, STATUS, BYTES, MS = range(6)
ID, NAME, COUNTRY = range(3)

PAGES = 100_000
ITERATIONS = 3


def read_csv(sc: SparkContext, path: str) -> RDD:
    lines = sc.textFile(path)
    header = lines.first()
    return lines.filter(lambda line: line != header).map(lambda line: line.split(","))


def tally(rows: Iterable[object]) -> tuple[int, int]:
    """The number of rows and the sum of their hashes."""
    count = total = 0
    for row in rows:
        count += 1
        total += hash(row)
    return count, total


def summary(tallies: list[tuple[int, int]]) -> str:
    counts, totals = zip(*tallies, strict=True)
    return f"{sum(counts)} rows, hash {sum(totals) % 2**64:016x}"


def digest(rdd: RDD) -> str:
    return summary(rdd.mapPartitions(lambda rows: [tally(rows)]).collect())


def ordered_digest(rdd: RDD) -> str:
    """Also counts the keys that are below the one before. Equal keys may come in any order."""

    def scan(pairs: Iterable[tuple[str, object]]) -> Iterator[tuple[int, int, int, str, str]]:
        count = total = descents = 0
        first = last = ""
        for pair in pairs:
            key = pair[0]
            if not count:
                first = key
            elif key < last:
                descents += 1
            last = key
            count += 1
            total += hash(pair)
        if count:
            yield count, total, descents, first, last

    counts, totals, descents, firsts, lasts = zip(*rdd.mapPartitions(scan).collect(), strict=True)
    between = sum(first < last for last, first in zip(lasts, firsts[1:], strict=False))
    rows = summary(list(zip(counts, totals, strict=True)))
    return f"{rows}, {sum(descents) + between} out of order"


def tiny(sc: SparkContext) -> str:
    pairs = sc.parallelize(range(100)).map(lambda number: (number % 3, number))
    return str(sorted(pairs.reduceByKey(add).collect()))


def word_count(sc: SparkContext, events: str) -> str:
    words = sc.textFile(events).flatMap(lambda line: line.split(","))
    return digest(words.map(lambda word: (word, 1)).reduceByKey(add))


def many_keys(sc: SparkContext, events: str) -> str:
    """The number of events, the sum of bytes and the longest time of each user."""
    pairs = read_csv(sc, events).map(lambda row: (row[USER], (1, int(row[BYTES]), int(row[MS]))))
    return digest(pairs.reduceByKey(lambda a, b: (a[0] + b[0], a[1] + b[1], max(a[2], b[2]))))


def sort(sc: SparkContext, events: str) -> str:
    """Whole lines, by user."""
    pairs = sc.textFile(events).map(lambda line: (line.split(",")[USER], line))
    return ordered_digest(pairs.sortByKey())


def join(sc: SparkContext, events: str, users: str) -> str:
    visits = read_csv(sc, events).map(lambda row: (row[USER], (row[URL], int(row[BYTES]))))
    countries = read_csv(sc, users).map(lambda row: (row[ID], row[COUNTRY]))
    return digest(visits.join(countries))


def group(sc: SparkContext, events: str) -> str:
    """The URLs that each user visited, in order of time."""
    visits = read_csv(sc, events).map(lambda row: (row[USER], (row[TIME], row[URL])))
    return digest(visits.groupByKey().mapValues(lambda own: tuple(sorted(own))))


def page_rank(sc: SparkContext, events: str) -> str:
    """Each event is a link from a page that its user picks to a page that its URL picks."""

    def link(row: list[str]) -> tuple[int, int]:
        return int(row[USER][1:], 16) % PAGES, int(row[URL].rpartition("/")[2]) % PAGES

    def shares(targets: Collection[int], rank: float) -> Iterator[tuple[int, float]]:
        share = rank / len(targets)
        for target in targets:
            yield target, share

    links = read_csv(sc, events).map(link).distinct().groupByKey().cache()
    ranks = links.map(lambda page: (page[0], 1.0))
    for _ in range(ITERATIONS):
        received = links.join(ranks).flatMap(lambda page: shares(*page[1]))
        ranks = received.reduceByKey(add).mapValues(lambda total: 0.15 + 0.85 * total)
    result = ranks.collect()
    # The order of additions differs between engines, so only the first digits can agree.
    weighted = sum((page + 1) * rank for page, rank in result)
    return f"{len(result)} pages, weighted rank {weighted:.8g}"


def under_one_key(sc: SparkContext, events: str) -> RDD:
    """Values that are twice the size of the file, all with the same key."""
    return sc.textFile(events).map(lambda line: ("all", line * 2))


def one_key_group(sc: SparkContext, events: str) -> str:
    return summary(under_one_key(sc, events).groupByKey().values().map(tally).collect())


def one_key_join(sc: SparkContext, events: str) -> str:
    return digest(under_one_key(sc, events).join(sc.parallelize([("all", 1), ("none", 2)])))


JOBS: dict[str, Callable[..., str]] = {
    "tiny": tiny,
    "word-count": word_count,
    "many-keys": many_keys,
    "sort": sort,
    "join": join,
    "group": group,
    "page-rank": page_rank,
    "one-key-group": one_key_group,
    "one-key-join": one_key_join,
}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in JOBS:
        sys.exit(f"usage: jobs.py JOB INPUT...\nJOB is one of {', '.join(JOBS)}")
    name, *inputs = sys.argv[1:]
    sc = SparkContext("local[2]", name)
    start = time.perf_counter()
    answer = JOBS[name](sc, *inputs)
    seconds = time.perf_counter() - start
    print(json.dumps({"answer": answer, "seconds": seconds, "finished": time.time()}))
    sc.stop()


if __name__ == "__main__":
    main()
