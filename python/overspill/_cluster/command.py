"""`overspill-cluster`: the command on a Dask cluster."""

import argparse
import json
import os
import signal
import sys
from typing import NoReturn

from overspill._cluster import bridge
from overspill._native import default_resources, parse_size
from overspill.errors import JobError
from overspill.version import __version__

_DESCRIPTION = """\
Runs a job of `overspill` on a Dask cluster. The result is a folder of parts. In the order of their
names, they hold the rows that one machine gives. --memory and --threads are for each task."""

_EXAMPLES = """\
examples:
  overspill-cluster --local 3 -- freq access.log --by path -o top/
  overspill-cluster --scheduler tcp://head:8786 --work-dir s3://bucket/tmp -- \\
      group 's3://bucket/logs/*.gz' --by user --memory 2G -o s3://bucket/users.parquet
  overspill-cluster -- sort events.csv --by user then sample -n 5 -o out/ --explain"""


def main() -> None:
    """Runs the job on the command line."""
    words, options = _parse(sys.argv[1:])
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    try:
        status = bridge.run(words, options)
    except (JobError, OSError) as error:
        sys.exit(f"overspill: {error}")
    sys.exit(128 - status if status < 0 else status)


def _stop(number: int, frame: object) -> NoReturn:
    """Unwinds, so that the tasks stop and their files are removed. That must not be interrupted."""
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)


def _parse(arguments: list[str]) -> tuple[list[str], bridge.Options]:
    parser = argparse.ArgumentParser(
        prog="overspill-cluster",
        usage="%(prog)s (--scheduler ADDRESS | --local [N]) [options] -- VERB ... -o FOLDER",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="the Dask scheduler, as in tcp://head:8786 [default: DASK_SCHEDULER_ADDRESS]",
    )
    where.add_argument(
        "--scheduler-file",
        metavar="FILE",
        dest="scheduler",
        type=_address_in,
        help="the file in which `dask scheduler --scheduler-file` has put its address",
    )
    _, cores, tmp_dir = default_resources()
    where.add_argument(
        "--local",
        metavar="N",
        nargs="?",
        const=cores,
        type=_count,
        help="start N workers on this machine for the job [default: one for each core]",
    )
    parser.add_argument(
        "--work-dir",
        metavar="DIR",
        default=os.getenv("OVERSPILL_TMP_DIR") or tmp_dir,
        help="a folder that all machines share, or one in S3, for what tasks pass to each other"
        " [default: a temporary folder, which works only on one machine]",
    )
    parser.add_argument(
        "--task-size",
        metavar="SIZE",
        type=_size,
        help="the input of one task, such as 256M [default: from 4M to 1G, by the size of the job]",
    )
    end = arguments.index("--") if "--" in arguments else len(arguments)
    (chosen, unknown), words = parser.parse_known_args(arguments[:end]), arguments[end + 1 :]
    if unknown or not words:
        problem = f"{unknown[0]} is no option of the cluster" if unknown else "there is no job"
        parser.error(f"{problem}; put the job and its flags after --")
    scheduler = chosen.local or chosen.scheduler or os.getenv("DASK_SCHEDULER_ADDRESS")
    if not scheduler and not {"--explain", "--help", "-h"}.intersection(words):
        parser.error("name a cluster with --scheduler, or start one with --local")
    return words, bridge.Options(scheduler or "", chosen.work_dir, chosen.task_size)


def _address_in(path: str) -> str:
    try:
        with open(path) as file:
            return str(json.load(file)["address"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise argparse.ArgumentTypeError(f"cannot read an address from {path}: {error}") from None


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


def _size(text: str) -> int:
    try:
        return max(parse_size(text), 1)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
