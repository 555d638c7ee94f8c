"""A small Dask cluster on this machine, which listens on loopback only."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from overspill.errors import JobError

#: Left to itself, Dask would listen on every address, and look for its own by way of a public one.
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_WORKER = ["--no-nanny", "--nthreads", "1", "--memory-limit", "0"]

#: Runs `dask ARG...` until the process that is named first has ended.
_START = (
    "import sys; from overspill._native import end_with_parent;"
    " end_with_parent(int(sys.argv.pop(1))); from dask.__main__ import main; main()"
)


class LocalCluster:
    """A scheduler and workers of one thread, each a process of its own."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._file = os.path.join(folder, "scheduler.json")
        self._log = os.path.join(folder, "log")
        self.workers: list[subprocess.Popen[bytes]] = []
        self._scheduler = self._start("scheduler", "--port", "0")

    def add_worker(self, **variables: str) -> None:
        """Starts one more, with these variables added to its environment."""
        self.workers.append(
            self._start("worker", *_WORKER, "--local-directory", self._folder, **variables)
        )

    def address(self) -> str:
        """The scheduler's, once it has one."""
        while self._scheduler.poll() is None:
            with contextlib.suppress(FileNotFoundError, ValueError), open(self._file) as file:
                return str(json.load(file)["address"])
            time.sleep(0.02)
        with open(self._log, errors="replace") as log:
            raise JobError(f"Dask's scheduler did not start:\n{log.read()[-2000:]}")

    def close(self) -> None:
        """Ends all its processes. They hold nothing that a gentler end would save."""
        for process in [*self.workers, self._scheduler]:
            process.kill()
            process.wait()

    def _start(self, *arguments: str, **variables: str) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-c", _START, str(os.getpid()), *arguments]
        with open(self._log, "ab") as log:
            # In a session of its own, Ctrl-C reaches only the driver, which needs it to clean up.
            return subprocess.Popen(
                [*command, "--scheduler-file", self._file, *_LOOPBACK],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self._folder,
                env={**os.environ, "OVERSPILL_TMP_DIR": self._folder, **variables},
                start_new_session=True,
            )


@contextlib.contextmanager
def started(workers: int, tmp_dir: str) -> Iterator[LocalCluster]:
    """A cluster that lasts for the `with` block, with its files in `tmp_dir`. Its workers may still
    be starting."""
    with (
        tempfile.TemporaryDirectory(
            prefix="overspill-dask-", dir=tmp_dir, ignore_cleanup_errors=True
        ) as folder,
        contextlib.closing(LocalCluster(folder)) as cluster,
    ):
        for _ in range(workers):
            cluster.add_worker()
        yield cluster
