"""`SparkContext`. Its methods are in a chain of classes, from `lifetime` to `sources`."""

from __future__ import annotations

from overspill._run.settings import worker_variables
from overspill.conf import SparkConf
from overspill.context.sources import Sources
from overspill.errors import NeedsJvm

__all__ = ["SparkContext"]


class SparkContext(Sources):
    """The worker processes and the temporary files of a program. One can be running at a time.

    `master` is `local`, `local[N]` or `local[*]`, which is the default. `local[N,F]` tries a task
    that raises an exception `F` times. `dask://HOST:PORT` runs the tasks on a Dask cluster, and
    `dask://local[N]` on a small one that it starts. `environment` adds variables for the workers,
    and `pyFiles` are given to `addPyFile`. The arguments about batches, serializers and profilers
    have no effect.
    """

    def __init__(
        self,
        master: str | None = None,
        appName: str | None = None,
        sparkHome: str | None = None,
        pyFiles: list[str] | None = None,
        environment: dict[str, str] | None = None,
        batchSize: int = 0,
        serializer: object = None,
        conf: SparkConf | None = None,
        gateway: None = None,
        jsc: None = None,
        profiler_cls: object = None,
        udf_profiler_cls: object = None,
        memory_profiler_cls: object = None,
    ) -> None:
        if gateway or jsc:
            raise NeedsJvm("a context with a gateway")
        own = SparkConf(loadDefaults=conf is None).setAll(conf.getAll() if conf else [])
        given = {"spark.master": master, "spark.app.name": appName, "spark.home": sparkHome}
        own.setAll((key, value) for key, value in given.items() if value)
        for name, value in (environment or {}).items():
            own.setExecutorEnv(name, value)
        super().__init__(own)
        self.sparkHome = own.get("spark.home")
        self.environment = worker_variables(own)
        try:
            for path in filter(None, own.get("spark.files", "").split(",")):
                self.addFile(path)
            modules = [*(pyFiles or []), *own.get("spark.submit.pyFiles", "").split(",")]
            for path in filter(None, modules):
                self.addPyFile(path)
        except BaseException:
            self.stop()
            raise

    @classmethod
    def getOrCreate(cls, conf: SparkConf | None = None) -> SparkContext:
        """The running context, or else a new one with `conf`."""
        with cls._lock:
            return cls._active_spark_context or cls(conf=conf)
