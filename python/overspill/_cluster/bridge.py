"""Passes the tasks of the command's driver to a cluster, and their outcomes back.

The driver is the command itself, in a child process. It plans the job and owns all its files.
`src/table/cluster/bridge.rs` has the messages.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from typing import IO, Any, NamedTuple, cast

from overspill._cluster import executable, on_worker
from overspill._cluster.client import Cluster, s3_variables
from overspill._storage import is_url
from overspill.errors import WorkerLost

#: How the driver's requests start. Any other line is for the user, such as the plan.
_REQUESTS = (b'{"connect":', b'{"run":', b'{"cancel":')

#: How often a task is tried if its process is killed.
_ATTEMPTS = 4

#: The command takes no less.
_LEAST_MEMORY = 32 << 20


class Options(NamedTuple):
    """The user's choices about the cluster."""

    #: Its address, or how many local workers to start.
    scheduler: str | int
    work_dir: str
    task_size: int | None


def run(words: list[str], options: Options) -> int:
    """Runs the command line `words`, and returns its exit status.

    However it ends, the tasks are stopped first, and then the driver removes their files.
    """
    command = [executable.find(), "cluster-driver", *words]
    # In a session of its own, Ctrl-C does not reach it before the tasks have stopped.
    driver = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    )
    bridge = _Bridge(words, options, cast(IO[bytes], driver.stdin))
    try:
        for line in cast(IO[bytes], driver.stdout):
            if line.startswith(_REQUESTS):
                bridge.serve(json.loads(line))
            else:
                sys.stdout.buffer.write(line)
        return driver.wait()
    finally:
        try:
            bridge.close()
        finally:
            driver.terminate()
            driver.wait()


class _Bridge:
    def __init__(self, words: list[str], options: Options, replies: IO[bytes]) -> None:
        self._words = words
        self._options = options
        self._replies = replies
        self._cluster: Cluster | None = None
        self._variables: dict[str, str] = {}
        self._running: dict[int, Future[bytes]] = {}
        # Outcomes arrive on another thread. A reply can block, and so has a lock of its own.
        self._lock, self._reply_lock = threading.RLock(), threading.Lock()

    def serve(self, request: dict[str, Any]) -> None:
        match request:
            case {"connect": {"zone": zone}}:
                self._connect(zone)
            case {"run": {"id": id, "task": task}}:
                self._submit(id, task, 1)
            case {"cancel": {"ids": ids}} if self._cluster:
                with self._lock:
                    futures = [self._running.pop(id) for id in ids if id in self._running]
                self._cluster.interrupt(futures)
                self._reply(b'"cancelled"')

    def close(self) -> None:
        with self._lock:
            self._running.clear()
        if self._cluster:
            self._cluster.close()

    def _connect(self, zone: str | None) -> None:
        scheduler, work_dir, task_size = self._options
        if is_url(work_dir) or any("s3://" in it or "s3a://" in it for it in self._words):
            self._variables = s3_variables()
        if zone := os.getenv("TZ", zone):
            self._variables["TZ"] = zone
        self._cluster = Cluster(scheduler)
        slots, memory = self._cluster.capacity
        found = {"slots": slots, "memory": max(memory, _LEAST_MEMORY)}
        chosen = {"work_dir": work_dir, "task_size": task_size}
        self._reply(json.dumps({"connected": found | chosen}).encode())

    def _submit(self, id: int, task: dict[str, Any], attempt: int) -> None:
        cluster = cast(Cluster, self._cluster)
        setting = on_worker.Setting(cluster.job, os.getcwd(), self._variables)
        name = f"stage{task['stage']}_{next(iter(task['work'])).lower()}"
        arguments = setting, self._words, json.dumps(task).encode()
        with self._lock:
            future = self._running[id] = cluster.submit(name, on_worker.run_command, *arguments)
        future.add_done_callback(lambda _: self._end(id, task, attempt))

    def _end(self, id: int, task: dict[str, Any], attempt: int) -> None:
        with self._lock:
            if (future := self._running.get(id)) is None:
                return
            error = future.exception()
            if isinstance(error, WorkerLost) and attempt < _ATTEMPTS:
                return self._submit(id, task, attempt + 1)
            del self._running[id]
        text = str(error)
        if isinstance(error, WorkerLost):
            advice = "if its machine ran out of memory, lower --memory"
            text = f"a task was tried {attempt} times, and its last process {error}; {advice}"
        failure = json.dumps({"Err": {"kind": 0, "text": text}}).encode()
        self._reply(
            b'{"ended":{"id":%d,"outcome":%s}}' % (id, failure if error else future.result())
        )

    def _reply(self, message: bytes) -> None:
        # A driver that has ended has said why.
        with self._reply_lock, contextlib.suppress(OSError):
            self._replies.write(message + b"\n")
            self._replies.flush()
