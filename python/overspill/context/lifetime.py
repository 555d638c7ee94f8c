"""Starting and stopping a context."""

from __future__ import annotations

import atexit
import itertools
import os
import sys
import threading
import time
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, cast

from overspill import _task as task
from overspill._deferred import Deferred
from overspill._run.process import Process
from overspill._run.settings import DASK, Settings, s3_variables
from overspill.conf import SparkConf, _system_properties
from overspill.errors import NeedsJvm
from overspill.files import SparkFiles
from overspill.version import SPARK_VERSION

if TYPE_CHECKING:
    from overspill._run.scheduler import Scheduler
    from overspill.context import SparkContext

_LOG_LEVELS = ["ALL", "DEBUG", "ERROR", "FATAL", "INFO", "OFF", "TRACE", "WARN"]


class Lifetime:
    """The first of the classes that make up `SparkContext`."""

    _active_spark_context: ClassVar[SparkContext | None] = None
    _lock: ClassVar[threading.RLock] = threading.RLock()

    def __init__(self, conf: SparkConf) -> None:
        if task.current:
            self.__reduce__()
        #: When it was created, in milliseconds since 1970.
        self.startTime = int(time.time() * 1000)
        self.applicationId = f"local-{self.startTime}"
        self.master = conf.setIfMissing("spark.master", "local[*]").get("spark.master", "")
        script = os.path.basename(sys.argv[0]) if sys.argv else ""
        self.appName = conf.get("spark.app.name") or script or "overspill"
        self._conf = conf.setAppName(self.appName).set("spark.app.id", self.applicationId)
        self._rdd_ids = itertools.count()
        with Lifetime._lock:
            if active := Lifetime._active_spark_context:
                raise ValueError(
                    f"Cannot run multiple SparkContexts at once, and {active!r} is running;"
                    " stop it, or use SparkContext.getOrCreate()"
                )
            # The native S3 client of the driver takes its settings from the environment.
            self._replaced = {name: os.environ.get(name) for name in s3_variables(conf)}
            os.environ.update(s3_variables(conf))
            try:
                self._scheduler = _start(conf)
            except BaseException:
                self._restore_variables()
                raise
            Lifetime._active_spark_context = cast("SparkContext", self)
            SparkFiles._root = self._scheduler.files_dir
            atexit.register(self.stop)

    def stop(self) -> None:
        """Cancels its jobs, ends its workers and removes its files. It is also called at exit."""
        with Lifetime._lock:
            if Lifetime._active_spark_context is not self or os.getpid() != self._scheduler.pid:
                return
            Lifetime._active_spark_context = SparkFiles._root = None
            atexit.unregister(self.stop)
            try:
                self._scheduler.stop()
            finally:
                self._restore_variables()

    def _restore_variables(self) -> None:
        for name, value in self._replaced.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})

    def __enter__(self) -> SparkContext:
        return cast("SparkContext", self)

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<SparkContext master={self.master} appName={self.appName}>"

    def __reduce__(self) -> NoReturn:
        raise RuntimeError(
            "a function that runs in a worker refers to the SparkContext, which only the driver"
            " can use"
        )

    def getConf(self) -> SparkConf:
        """A copy of its settings."""
        return SparkConf(loadDefaults=False).setAll(self._conf.getAll())

    @property
    def version(self) -> str:
        """The release of PySpark that Overspill follows."""
        return SPARK_VERSION

    @property
    def defaultParallelism(self) -> int:
        """How many partitions `parallelize` makes: the master's count of threads."""
        return self._scheduler.settings.parallelism

    @property
    def defaultMinPartitions(self) -> int:
        """The least partitions that a file is read in."""
        return min(self.defaultParallelism, 2)

    @property
    def uiWebUrl(self) -> None:
        """`None`, as in Spark with its web UI turned off."""
        return None

    @property
    def resources(self) -> dict[str, object]:
        """Empty, since Overspill assigns no GPUs."""
        return {}

    def sparkUser(self) -> str:
        """Who runs the program."""
        return os.getenv("SPARK_USER") or str(Deferred("getpass").getuser())

    def setLogLevel(self, logLevel: str) -> None:
        """Only checks the level, since Overspill writes no log."""
        if logLevel.upper() not in _LOG_LEVELS:
            raise ValueError(f"{logLevel!r} is no log level; use one of {', '.join(_LOG_LEVELS)}")

    @classmethod
    def setSystemProperty(cls, key: str, value: str) -> None:
        """Sets a default for each `SparkConf` that is made from now on."""
        _system_properties[key] = value

    @classmethod
    def getSystemProperty(cls, key: str) -> str | None:
        """What `setSystemProperty` has set. There is no JVM to have others."""
        return _system_properties.get(key)

    def show_profiles(self) -> NoReturn:
        """Raises `RuntimeError`, as in Spark when profiling is off."""
        raise RuntimeError("Overspill does not profile tasks; use cProfile inside mapPartitions")

    def dump_profiles(self, path: str) -> NoReturn:
        """The same as `show_profiles`."""
        self.show_profiles()

    @property
    def _jsc(self) -> Any:
        advice = "for S3, set spark.hadoop.fs.s3a.* in SparkConf, or the AWS_* variables"
        raise NeedsJvm("a Java object of the context", advice)

    _jvm = _gateway = _jsc


def _start(conf: SparkConf) -> Scheduler:
    """Starts the first workers, and imports the rest of the driver while they boot."""
    if conf.get("spark.master", "").startswith(DASK):
        from overspill._cluster.site import start

        return start(conf)
    settings = Settings.of(conf)
    started: list[Process] = []
    try:
        for _ in range(settings.early_workers):
            started.append(Process({**os.environ, **settings.environment}))
        from overspill._run.scheduler import Scheduler
        from overspill._run.site import OneMachine

        return Scheduler(settings, OneMachine(settings, started))
    except BaseException:
        for process in started:
            process.close()
        raise
