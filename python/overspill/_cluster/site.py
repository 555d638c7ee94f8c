"""RDD programs on a cluster."""

import contextlib
import os
import re
import tarfile
from concurrent.futures import Future, InvalidStateError
from typing import Any

from overspill import _storage
from overspill._cluster import on_worker
from overspill._cluster.client import Cluster, s3_variables
from overspill._io import paths
from overspill._run.process import Reply, result_of
from overspill._run.scheduler import Scheduler
from overspill._run.settings import DASK, Settings
from overspill._run.workdir import SharedDir, WorkDir
from overspill._task import Attempt, StageSpec
from overspill.conf import SparkConf

#: Longer code goes through the work folder once, and not through the scheduler with each task. It
#: has the names of all files that its stage reads.
_LONGEST_SENT = 16 << 10


def start(conf: SparkConf) -> Scheduler:
    """The scheduler of a context whose master starts with `dask://`."""
    master = conf.get("spark.master", "")
    own = re.fullmatch(r"local\[([1-9]\d*)\]", master.removeprefix(DASK))
    with contextlib.ExitStack() as resources:
        cluster = Cluster(int(own[1]) if own else master)
        resources.callback(cluster.close)
        settings = Settings.of(conf, cluster.capacity)
        site = ClusterSite(cluster, settings, conf)
        resources.pop_all()
    return Scheduler(settings, site)


class ClusterSite:
    """The `Site` of such a context."""

    def __init__(self, cluster: Cluster, settings: Settings, conf: SparkConf) -> None:
        self._cluster = cluster
        variables = {**s3_variables(), **settings.environment}
        self._setting = on_worker.Setting(cluster.job, os.getcwd(), variables)
        self._tmp_dir = conf.get("overspill.tmpDir")
        self._calls: dict[Future[bytes], Future[Reply]] = {}
        self.local_dir = WorkDir(settings.tmp_dir)
        try:
            parent = paths.resolve(conf.get("overspill.workDir") or settings.tmp_dir)
            self.work_dir = SharedDir(paths.absolute(parent), self.local_dir)
        except BaseException:
            self.local_dir.remove()
            raise

    def share_file(self, name: str, files_dir: str) -> str:
        path = self.work_dir.new_path("added")
        with (
            _storage.writing(path, self.local_dir.path) as file,
            tarfile.open(fileobj=file, mode="w|") as archive,
        ):
            archive.add(os.path.join(files_dir, name), name)
        return path

    def share_code(self, code: bytes) -> bytes | str:
        if len(code) <= _LONGEST_SENT:
            return code
        path = self.work_dir.new_path("code")
        with _storage.writing(path, self.local_dir.path) as file:
            file.write(code)
        return path

    def submit(self, spec: StageSpec, attempt: Attempt) -> Future[bytes]:
        arguments, future = (self._setting, self._tmp_dir, spec, attempt), Future[bytes]()
        call = self._cluster.submit(f"stage{spec.stage}", on_worker.run_closure, *arguments)
        self._calls[future] = call

        def settle(_: Any) -> None:
            self._calls.pop(future, None)
            with contextlib.suppress(InvalidStateError):
                try:
                    future.set_result(result_of(call.result()))
                except Exception as error:
                    future.set_exception(error)

        call.add_done_callback(settle)
        return future

    def interrupt(self, futures: list[Future[bytes]]) -> None:
        self._cluster.interrupt([call for it in futures if (call := self._calls.get(it))])

    def close(self) -> None:
        try:
            self._cluster.close()
        finally:
            self.work_dir.remove()
            self.local_dir.remove()
