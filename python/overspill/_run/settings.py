"""A context's resources, from its `SparkConf`, the environment and the machine."""

import os
import re
from typing import NamedTuple

from overspill._native import default_resources, parse_size
from overspill.conf import _EXECUTOR_ENV, SparkConf
from overspill.errors import NeedsJvm

#: The driver's interpreter, and its buffers for `parallelize` and `collect`.
DRIVER_MEMORY = 32 << 20

#: The least for a single worker. A second is started only if each can have the larger amount.
_LEAST_WORKER_MEMORY = 32 << 20
_MEMORY_PER_WORKER = 40 << 20

_LEAST_SPILL_THRESHOLD = 4 << 10

_OWN_KEYS = [
    "overspill.memory",
    "overspill.tmpDir",
    "overspill.spillThreshold",
    "overspill.workDir",
]

_MAX_FAILURES = "spark.task.maxFailures"

#: Hadoop's settings for S3, and the variables that they stand for.
_S3_VARIABLES = {
    "spark.hadoop.fs.s3a.access.key": "AWS_ACCESS_KEY_ID",
    "spark.hadoop.fs.s3a.secret.key": "AWS_SECRET_ACCESS_KEY",
    "spark.hadoop.fs.s3a.session.token": "AWS_SESSION_TOKEN",
    "spark.hadoop.fs.s3a.endpoint.region": "AWS_REGION",
    "spark.hadoop.fs.s3a.endpoint": "AWS_ENDPOINT_URL_S3",
}


#: How the master of a Dask cluster starts.
DASK = "dask://"


class Capacity(NamedTuple):
    """What a cluster has."""

    #: How many tasks can run at once, and the memory that each gets unless the user says otherwise.
    slots: int
    memory: int


class Settings(NamedTuple):
    """What the settings come to."""

    #: The default count of partitions. It does not depend on the budget, so no result does.
    parallelism: int
    workers: int
    worker_memory: int
    #: How often a task may raise an exception before its job fails.
    max_failures: int
    spill_threshold: int | None
    tmp_dir: str
    #: `None` leaves it to whether someone is watching.
    shows_progress: bool | None
    #: How many workers can boot at once without slowing the driver down.
    early_workers: int
    #: What the environment of a worker has, beyond that of the process that starts it.
    environment: dict[str, str]

    @staticmethod
    def of(conf: SparkConf, cluster: Capacity | None = None) -> "Settings":
        """Raises `ValueError` for a setting that cannot be used.

        On one machine the budget is for all processes together. On a cluster it is for each task.
        """
        for key, _ in conf.getAll():
            if key.startswith("overspill.") and key not in _OWN_KEYS:
                raise ValueError(f"there is no setting {key}; use one of {', '.join(_OWN_KEYS)}")
        default_memory, cores, default_tmp_dir = default_resources()
        least = _LEAST_WORKER_MEMORY + (0 if cluster else DRIVER_MEMORY)
        memory = (
            _size("overspill.memory", conf.get("overspill.memory"), least)
            or _size("OVERSPILL_MEMORY", os.getenv("OVERSPILL_MEMORY"), least)
            or max(cluster.memory if cluster else default_memory, least)
        )
        if cluster:
            threads = workers = cluster.slots
            max_failures = _count(_MAX_FAILURES, conf.get(_MAX_FAILURES)) or 1
        else:
            asked, max_failures = _parse_master(conf.get("spark.master", "local[*]"))
            threads = asked or _count("OVERSPILL_THREADS", os.getenv("OVERSPILL_THREADS")) or cores
            workers = max(1, min(threads, (memory - DRIVER_MEMORY) // _MEMORY_PER_WORKER))
            memory = (memory - DRIVER_MEMORY) // workers
        parallelism = _count("spark.default.parallelism", conf.get("spark.default.parallelism"))
        threshold = conf.get("overspill.spillThreshold")
        tmp_dir = (
            conf.get("overspill.tmpDir")
            or os.getenv("OVERSPILL_TMP_DIR")
            or conf.get("spark.local.dir", "").split(",")[0]
            or default_tmp_dir
        )
        progress = conf.get("spark.ui.showConsoleProgress")
        return Settings(
            parallelism=parallelism or threads,
            workers=workers,
            worker_memory=memory,
            max_failures=max_failures,
            spill_threshold=_size("overspill.spillThreshold", threshold, _LEAST_SPILL_THRESHOLD),
            tmp_dir=os.path.abspath(tmp_dir),
            shows_progress=None if progress is None else progress.lower() == "true",
            early_workers=max(1, min(workers, cores - 1)),
            # Strings must hash alike in all workers.
            environment={"PYTHONHASHSEED": "0", **s3_variables(conf), **worker_variables(conf)},
        )


def worker_variables(conf: SparkConf) -> dict[str, str]:
    """What `setExecutorEnv` has set."""
    own = [(key, value) for key, value in conf.getAll() if key.startswith(_EXECUTOR_ENV)]
    return {key.removeprefix(_EXECUTOR_ENV): value for key, value in own}


def _parse_master(master: str) -> tuple[int | None, int]:
    """The threads, or `None` for every core, and the failures allowed."""
    if match := re.fullmatch(r"local(?:\[(\*|[1-9]\d*)(?:\s*,\s*([1-9]\d*))?\])?", master):
        return None if match[1] == "*" else int(match[1] or 1), int(match[2] or 1)
    advice = 'use "local", "local[N]", "local[*]" or "dask://HOST:PORT"'
    if master.startswith(("spark://", "yarn", "k8s://", "mesos://", "local-cluster")):
        raise NeedsJvm(f"the master {master!r}", advice)
    raise ValueError(f"{master!r} is no master; {advice}")


def _count(name: str, text: str | None) -> int | None:
    if text and not (text.isdecimal() and int(text) > 0):
        raise ValueError(f"{name} is {text!r}; use a whole number above 0")
    return int(text) if text else None


def _size(name: str, text: str | None, least: int) -> int | None:
    if not text:
        return None
    try:
        size = parse_size(text)
    except ValueError as error:
        raise ValueError(f"{name} is {text!r}: {error}") from None
    if size < least:
        enough = f"{least >> 20}M" if least >> 20 else f"{least >> 10}K"
        raise ValueError(f"{name} is {text}, which is too small for Python; use {enough} or more")
    return size


def s3_variables(conf: SparkConf) -> dict[str, str]:
    """The variables that Hadoop's settings for S3 stand for."""
    variables = {name: value for key, name in _S3_VARIABLES.items() if (value := conf.get(key))}
    endpoint = variables.get("AWS_ENDPOINT_URL_S3")
    if endpoint and "://" not in endpoint:
        is_plain = conf.get("spark.hadoop.fs.s3a.connection.ssl.enabled", "").lower() == "false"
        variables["AWS_ENDPOINT_URL_S3"] = f"{'http' if is_plain else 'https'}://{endpoint}"
    return variables
