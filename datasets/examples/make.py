#!/usr/bin/env python3
"""Writes the samples that the library's examples read. Every value is made up.

Only `random()` is used, because Python promises to keep its sequence for a seed.
"""

import json
import random
from pathlib import Path

draw = random.Random(1).random

WORDS = """the of and a to in run key table merge disk memory sort page block row worker budget
spill value group join file order range hash record stream piece limit""".split()
NAMES = ["민준", "서연", "지호", "하은", "Ada", "Bo", "Chidi", "Dagny", "Émile"]
TOPICS = ["baking", "birds", "chess", "cycling", "jazz", "maps"]


def between(low, high):
    return low + int(draw() * (high - low + 1))


def pick(choices):
    return choices[between(0, len(choices) - 1)]


def skewed(count):
    """A number below `count`; the low ones are far more common."""
    return int((count + 1) ** draw()) - 1


def write(name, lines):
    text = "".join(f"{line}\n" for line in lines)
    (Path(__file__).parent / name).write_bytes(text.encode())


def weather():
    for day in range(1, 29):
        for station, mean in [("COAST01", 60), ("HILLS02", -20), ("PLAIN03", 15)]:
            for kind, tenths in [("TMAX", mean + 40), ("TMIN", mean - 40), ("PRCP", 300)]:
                yield f"{station},202402{day:02},{kind},{tenths + between(-70, 70)},,,E,"


def transaction(number):
    product, quantity = between(1, 30), between(1, 9)
    when = f"2024-03-30#{8 + number // 30}:{number % 30 * 2:02}"
    return f"{when}#{1 + skewed(25)}#{product}#{quantity}#{quantity * (150 + product * 35) / 100:.2f}"


def event(number):
    when = f"2024-03-30T10:{number // 60:02}:{number % 60:02}Z"
    status = pick([200, 200, 200, 304, 404, 500])
    return f"{when},user{skewed(80):03},/page/{skewed(20)},{status},{between(0, 9000)},{between(1, 900)}"


write("words.txt", (" ".join(WORDS[skewed(len(WORDS))] for _ in range(12)) for _ in range(100)))
write("ratings.tsv", (f"{between(1, 40)}\t{skewed(60)}\t{pick([1, 2, 3, 3, 4, 4, 4, 5, 5])}" for _ in range(400)))
write("friends.csv", (f"{id},{pick(NAMES)},{between(18, 30)},{between(1, 500)}" for id in range(150)))
write("weather.csv", weather())
write("orders.csv", (f"{between(1, 15)},{between(1, 999)},{between(1, 9999) / 100}" for _ in range(300)))
write("transactions.txt", map(transaction, range(300)))
write("follows.jsonl", (json.dumps({"user": user, "topics": sorted({pick(TOPICS) for _ in range(3)})}) for user in range(40)))
write("visits.jsonl", (json.dumps({"user": between(0, 44), "topic": pick(TOPICS)}) for _ in range(200)))
write("links.tsv", (f"{page}\t{skewed(50)}" for page in range(50) for _ in range(between(1, 8))))
write("requests.csv", ["time,user,url,status,bytes,ms", *map(event, range(200))])
