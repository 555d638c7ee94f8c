#!/usr/bin/env python3
"""Shuffles small data between many tasks, with `moto` as the only storage, and prints Markdown.

It gives the requests and the driver's peak memory, for an RDD program and for the command.
Run it with a Python that has `overspill[dask]` and `moto`. It needs Linux.
"""

import argparse
import http.client
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, cast

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from overspill._cluster import executable, local
from rdd import shared
from rdd.process_tree import ProcessTree

SERVER = Path(__file__).resolve().parents[3] / "tests/s3/server.py"
ON_CLUSTER = [sys.executable, "-c", "from overspill._cluster.command import main; main()"]
ROWS_PER_TASK = 200

PROGRAM = """
import sys
from overspill import SparkConf, SparkContext
master, tasks, rows = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
with SparkContext(master, conf=SparkConf().set("overspill.workDir", "s3://bucket/tmp")) as sc:
    pairs = sc.range(rows, numSlices=tasks).map(lambda n: (n * 7919 % (rows // 2), 1))
    assert pairs.reduceByKey(lambda a, b: a + b, tasks).values().sum() == rows
"""


def requests_so_far(server: "subprocess.Popen[bytes]") -> int:
    cast(IO[bytes], server.stdin).write(b"\n")
    return int(cast(IO[bytes], server.stdout).readline())


def measure(command: list[str], server: "subprocess.Popen[bytes]") -> list[str]:
    """Its requests, the highest sum of its processes' resident MiB, and its seconds."""
    before, start, peak = requests_so_far(server), time.perf_counter(), 0
    with subprocess.Popen(command) as driver:
        tree = ProcessTree(driver.pid)
        while driver.poll() is None:
            peak = max(peak, tree.sample())
            time.sleep(0.1)
    if driver.returncode:
        sys.exit(f"the job ended with status {driver.returncode}")
    seconds = time.perf_counter() - start
    return [f"{requests_so_far(server) - before:,}", f"{peak / 2**20:.0f}", f"{seconds:.0f}"]


def run_both(
    tasks: int, address: str, folder: Path, server: "subprocess.Popen[bytes]"
) -> list[list[str]]:
    rows, command = str(tasks * ROWS_PER_TASK), executable.find()
    of_program = measure(
        [sys.executable, "-c", PROGRAM, f"dask://{address}", str(tasks), rows], server
    )

    lines, output, stats = folder / "in.csv", f"s3://bucket/out-{tasks}", folder / "stats.json"
    subprocess.run([command, "gen", "events", "--rows", rows, "-q", "-o", lines], check=True)
    source, task_size = f"s3://bucket/in-{tasks}.csv", f"{lines.stat().st_size // tasks}B"
    subprocess.run([command, "cat", lines, "-o", source], check=True)
    own = ["--scheduler", address, "--work-dir", "s3://bucket/tmp", "--task-size", task_size]
    job = ["sort", source, "--by", "user", "-o", output, "--stats-json", str(stats)]
    of_command = measure([*ON_CLUSTER, *own, "--", *job], server)
    shared.say(f"the command ran {json.loads(stats.read_text())['tasks']} tasks")
    expected = subprocess.check_output([command, "sort", lines, "--by", "user"])
    if subprocess.check_output([command, "cat", output]) != expected:
        sys.exit("the sort gave other rows than on one machine")
    return [["`reduceByKey`", f"{tasks:,}", *of_program], ["`sort`", f"{tasks:,}", *of_command]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", type=shared.positive, default=[100, 1000])
    counts = parser.parse_args().tasks
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-P", SERVER],
            env={"AWS_EC2_METADATA_DISABLED": "true"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        ) as server,
    ):
        port = int(cast(IO[bytes], server.stdout).readline())
        for name in os.environ:
            if name.startswith("AWS_") or name.upper().endswith("_PROXY"):
                del os.environ[name]
        keys = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
        os.environ.update(keys, AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}", HOME=folder)
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request("PUT", "/bucket")
        connection.getresponse().read()
        with local.started(3, folder) as cluster:
            found = [run_both(count, cluster.address(), Path(folder), server) for count in counts]
    header = ["job", "tasks on each side", "requests", "driver, MiB", "seconds"]
    shared.print_table(header, [row for rows in found for row in rows])


if __name__ == "__main__":
    main()
