"""Builds the fuzz targets, runs each for some CPU time, and prints what each did."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import seeds

HERE = Path(__file__).resolve().parent

# What libFuzzer needs of the compiler. All of it is in stable Rust.
COVERAGE = [
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
]

# Otherwise glibc gives each input's buffers back to the system, and the next faults them in again.
KEEP_HEAP = {"MALLOC_TRIM_THRESHOLD_": str(1 << 30), "MALLOC_MMAP_THRESHOLD_": str(32 << 20)}


@dataclass
class Outcome:
    """What one target did."""

    cpu_seconds: float
    inputs: int
    edges: int
    #: The input that failed, if one did.
    find: str | None


def build() -> Path:
    """Returns the folder of the targets' programs."""
    # Naming the target keeps the flags away from build scripts.
    host = subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()
    command = ["cargo", "build", "--release", "--locked", "--target", host]
    flags = {"RUSTFLAGS": " ".join(COVERAGE), "CARGO_TARGET_DIR": str(HERE / "target")}
    subprocess.run(command, cwd=HERE, env=os.environ | flags, check=True)
    return HERE / "target" / host / "release"


def fuzz(program: Path, seconds: int) -> Outcome:
    """Runs one target until it has had `seconds` of CPU, however busy the machine is."""
    name = program.name
    artifacts = HERE / "artifacts" / name
    artifacts.mkdir(parents=True, exist_ok=True)
    log = artifacts.with_suffix(".log")
    command = [
        str(program),
        str(HERE / "corpus" / name),
        f"-dict={HERE / 'words.dict'}",
        f"-artifact_prefix={artifacts}/",
        f"-max_len={seeds.longest(name)}",
        "-timeout=60",
        "-print_final_stats=1",
    ]
    memory = Path("/dev/shm")
    with (
        tempfile.TemporaryDirectory(dir=memory if memory.is_dir() else None) as scratch,
        log.open("w") as messages,
    ):
        environment = os.environ | KEEP_HEAP | {"TMPDIR": scratch}
        process = subprocess.Popen(command, stderr=messages, env=environment)
        cpu_seconds = stop_after(process, seconds)
    text = log.read_text(errors="replace")
    find = re.search(r"Test unit written to (.*)", text)
    if not find and cpu_seconds < seconds:
        sys.exit(f"{name} ended early, and saved no input; see {log}")
    return Outcome(
        cpu_seconds,
        inputs=last_number(r"number_of_executed_units: (\d+)", text),
        edges=last_number(r" cov: (\d+)", text),
        find=find[1] if find else None,
    )


def stop_after(process: subprocess.Popen[bytes], seconds: int) -> float:
    """Waits for `process` to end or to use `seconds` of CPU, and returns the CPU time it used."""
    while True:
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        user, system = fields[11:13]
        used = (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
        if used >= seconds:
            process.terminate()
        try:
            process.wait(timeout=1)
            return used
        except subprocess.TimeoutExpired:
            continue


def last_number(pattern: str, text: str) -> int:
    return int((re.findall(pattern, text) or [0])[-1])


def main() -> int:
    known = [target["name"] for target in tomllib.loads((HERE / "Cargo.toml").read_text())["bin"]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="default: all")
    parser.add_argument("--seconds", type=int, default=600, help="of CPU, for each target")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="targets at a time")
    parser.add_argument("--seeds", type=Path, help="a folder of real files to start from, too")
    args = parser.parse_args()
    targets = args.targets or known
    if unknown := set(targets) - set(known):
        parser.error(f"no target is named {min(unknown)}; the targets are {', '.join(known)}")

    programs = build()
    seeds.write(HERE / "corpus", targets, args.seeds)
    print("| target | CPU seconds | inputs | edges | find |\n|---|--:|--:|--:|---|")
    failed = False
    with ThreadPoolExecutor(args.jobs) as pool:
        outcomes = pool.map(lambda name: fuzz(programs / name, args.seconds), targets)
        for name, it in zip(targets, outcomes, strict=True):
            cells = f"{it.cpu_seconds:.0f} | {it.inputs:,} | {it.edges:,} | {it.find or 'none'}"
            print(f"| `{name}` | {cells} |", flush=True)
            failed |= it.find is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
