#!/usr/bin/env python3
"""Runs random chains of verbs on awkward data through two binaries, and reports where they differ.

It compares the exit status, standard output, standard error and the --rejects file. A job that
fails may have written any number of its rows, so its standard output is not compared. A crash or
a hang is reported even if both binaries have it. The files of each reported case are kept.

A case depends only on the seed and its number: `--seed S --first N --cases 1` runs it again.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import zip_longest
from pathlib import Path
from random import Random
from typing import NamedTuple

from chains import REJECTS, Case, make_case

TIMEOUT_SECONDS = 120
# Done, failed and wrong usage. Any other status is a crash.
STATUSES = (0, 1, 2)


class Outcome(NamedTuple):
    # None after a hang.
    status: int | None
    # By name. The rejects are missing if no such file was written.
    outputs: dict[str, bytes]


def execute(binary: Path, arguments: list[str], folder: Path) -> Outcome:
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OVERSPILL_")}
    try:
        # Messages about usage repeat the program's name, so both get the same one.
        done = subprocess.run(
            ["overspill", *arguments],
            executable=binary,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_SECONDS,
        )
        outcome = Outcome(done.returncode, {"stdout": done.stdout, "stderr": done.stderr})
    except subprocess.TimeoutExpired:
        outcome = Outcome(None, {})
    if (rejects := folder / REJECTS).exists():
        outcome.outputs["rejects"] = rejects.read_bytes()
        rejects.unlink()
    return outcome


def first_difference(old: bytes, new: bytes) -> str:
    pairs = enumerate(zip_longest(old.splitlines(True), new.splitlines(True), fillvalue=b""), 1)
    number, (left, right) = next(item for item in pairs if item[1][0] != item[1][1])
    return f"line {number}\n    old: {left[:300]!r}\n    new: {right[:300]!r}"


def differences(old: Outcome, new: Outcome) -> list[str]:
    found = []
    if old.status != new.status or new.status not in STATUSES:
        before, after = ("a hang" if o.status is None else o.status for o in [old, new])
        found.append(f"exit status: old {before}, new {after}")
    for name in ["stderr", "rejects", *(["stdout"] if old.status == new.status == 0 else [])]:
        left, right = old.outputs.get(name), new.outputs.get(name)
        if left == right:
            continue
        if left is None or right is None:
            found.append(f"{name}: only from {'new' if left is None else 'old'}")
        else:
            found.append(f"{name}: {first_difference(left, right)}")
    return found


def run_case(case: Case, old: Path, new: Path, folder: Path) -> tuple[Outcome, bool]:
    """Returns the old binary's outcome, and whether the new one's is the same."""
    folder.mkdir()
    for name, text in case.files.items():
        (folder / name).write_bytes(text.encode())
    commands = {"old": (old, case.arguments), "new": (new, case.arguments + case.resources)}
    outcomes = {side: execute(*command, folder) for side, command in commands.items()}
    found = differences(outcomes["old"], outcomes["new"])
    if not found:
        shutil.rmtree(folder)
        return outcomes["old"], True

    print(f"{folder.name} differs", *found, sep="\n  ")
    for side, (binary, arguments) in commands.items():
        for name, content in outcomes[side].outputs.items():
            (folder / f"{side}.{name}").write_bytes(content)
        print(f"  (cd {shlex.quote(str(folder))} && {shlex.join([str(binary), *arguments])})")
    print(flush=True)
    return outcomes["old"], False


def program(text: str) -> Path:
    if not (path := shutil.which(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(path).absolute()


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("old", type=program, metavar="OLD", help="the reference, run with its default resources")
    add("new", type=program, metavar="NEW", help="run with random threads, memory and spilling")
    add("--cases", type=int, default=500, metavar="N", help="(default: %(default)s)")
    add("--seed", type=int, default=0, metavar="S", help="(default: %(default)s)")
    add("--first", type=int, default=0, metavar="N", help="the number of the first case")
    options = parser.parse_args()
    if options.cases < 1:
        parser.error("--cases must be 1 or more")
    return options


def main() -> None:
    options = parse_options()
    kept = Path(tempfile.mkdtemp(prefix="overspill-differential-"))
    statuses, with_rows, different = Counter[int | None](), 0, 0
    for number in range(options.first, options.first + options.cases):
        case = make_case(Random(f"{options.seed}/{number}"))
        outcome, same = run_case(case, options.old, options.new, kept / f"case-{number}")
        statuses[outcome.status] += 1
        with_rows += outcome.status == 0 and outcome.outputs["stdout"].count(b"\n") > 1
        different += not same

    done, failed, refused = (statuses[status] / options.cases for status in STATUSES)
    print(
        f"With OLD, {done:.0%} of the cases succeeded ({with_rows / options.cases:.0%} with more"
        f" than a line of output), {failed:.0%} failed and {refused:.0%} were wrong usage."
    )
    print(f"{different} of {options.cases} cases differ, with seed {options.seed}.")
    if different:
        print(f"Their files are in {kept}.")
        sys.exit(1)
    kept.rmdir()


if __name__ == "__main__":
    main()
