"""What runs inside a Dask worker.

A task never runs in the worker's own process. It gets a child, which has its own memory, can be
killed, and ends when the worker does.
"""

import collections
import contextlib
import os
import pickle
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple, cast

import overspill
from overspill._cluster import executable
from overspill._native import default_resources
from overspill._run.execute import execute_on_cluster
from overspill._run.process import Process, Reply, describe_end
from overspill._run.workdir import WorkDir
from overspill._storage import is_url
from overspill._task import Attempt, StageSpec
from overspill.errors import JobCancelled, JobError, WorkerLost

#: How soon a task notices that its driver has gone, in seconds.
_POLL = 0.25

#: How long the process of an RDD program waits for its next task.
_IDLE = 60


class Setting(NamedTuple):
    """How a job's processes are started."""

    #: Tells the job from all others.
    job: str
    #: The driver's working directory. It is used where it exists.
    folder: str
    #: What is added to the worker's environment.
    variables: dict[str, str]

    def environment(self) -> dict[str, str]:
        return {**os.environ, **self.variables}

    def usable_folder(self) -> str | None:
        return self.folder if os.path.isdir(self.folder) else None


class Description(NamedTuple):
    """What a driver must know of a worker."""

    release: str
    host: str
    threads: int
    #: What its machine would give to one job.
    memory: int


def release() -> str:
    """What the driver and all workers must have in common. Closures travel as bytecode."""
    return (
        f"Overspill {overspill.__version__} on Python {sys.version_info[0]}.{sys.version_info[1]}"
    )


def describe(dask_worker: Any) -> Description:
    """Describes this worker."""
    threads = dask_worker.state.nthreads
    return Description(release(), socket.gethostname(), threads, default_resources()[0])


def refusal(worker: str, found: str, wanted: str) -> JobError:
    """The error for a worker with another release."""
    return JobError(
        f"the worker at {worker} has {found}, and the driver has {wanted}; install the same on all"
        " machines, and restart the workers"
    )


def call(wanted: str, payload: bytes) -> tuple[bool, Any]:
    """Whether a pickled call has returned, and its result or its exception.

    An exception is not raised, since Dask would log it with the call's arguments.
    """
    try:
        if release() != wanted:
            raise refusal(_worker().address, release(), wanted)
        function, arguments = pickle.loads(payload)
        return True, function(*arguments)
    except Exception as error:
        return False, error


# How to end each running task, by its key, and the keys that were cancelled last.
_running: dict[str, Callable[[], None]] = {}
_cancelled: collections.deque[str] = collections.deque(maxlen=10_000)
_lock = threading.Lock()


def cancel(keys: list[str]) -> bool:
    """Ends these tasks, and keeps them from starting. Returns whether any is still running."""
    with _lock:
        _cancelled.extend(set(keys).difference(_cancelled))
        ends = [_running[key] for key in keys if key in _running]
    for end in ends:
        end()
    return bool(ends)


@contextlib.contextmanager
def _cancellable(end: Callable[[], None]) -> Iterator[None]:
    """Calls `end` if the current task is cancelled within the block. Dask cannot stop a thread, and
    only marks its task. That also happens when the driver has died."""
    worker, is_over = _worker(), threading.Event()
    key = worker.get_current_task()

    def watch() -> None:
        while not is_over.wait(_POLL):
            if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
                end()

    with _lock:
        if key in _cancelled:
            raise JobCancelled("the task was cancelled")
        _running[key] = end
    try:
        threading.Thread(target=watch, name="overspill", daemon=True).start()
        yield
    finally:
        is_over.set()
        with _lock:
            del _running[key]


def _worker() -> Any:
    from distributed import get_worker

    return get_worker()


def run_command(setting: Setting, words: list[str], spec: bytes) -> bytes:
    """Runs a task of the command, and returns its outcome. It ends when its input is closed."""
    with subprocess.Popen(
        [executable.find(), "cluster-task", *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=setting.usable_folder(),
        env=setting.environment(),
    ) as child:
        pipe = cast(IO[bytes], child.stdin)

        def close() -> None:
            with contextlib.suppress(OSError):
                pipe.close()

        with _cancellable(close):
            with contextlib.suppress(OSError, ValueError):
                pipe.write(spec + b"\n")
                pipe.flush()
            printed = cast(IO[bytes], child.stdout).read()
            status = child.wait()
            close()
    if status < 0:
        raise WorkerLost(describe_end(status))
    if status > 0:
        said = printed.decode(errors="replace").strip()
        raise JobError(f"a task on {_worker().address} {describe_end(status)}: {said}")
    return printed


class _Slot:
    """A lasting process for the tasks of one RDD program, and its own folder."""

    def __init__(self, setting: Setting, tmp_dir: str | None) -> None:
        self.folder = WorkDir(tmp_dir or os.getenv("OVERSPILL_TMP_DIR") or default_resources()[2])
        self.process = Process(setting.environment(), setting.usable_folder())
        self.timer: threading.Timer | None = None

    def close(self) -> None:
        self.process.close()
        self.folder.remove()


_idle: list[tuple[str, _Slot]] = []


def run_closure(setting: Setting, tmp_dir: str | None, spec: StageSpec, attempt: Attempt) -> Reply:
    """Runs a task of an RDD program."""
    if not is_url(spec.work_dir) and not os.path.isdir(spec.work_dir):
        raise JobError(
            f"the worker at {_worker().address} cannot see {spec.work_dir}; set overspill.workDir"
            " to a folder that all machines share, or to one in S3"
        )
    slot = _take_idle(lambda job, _: job == setting.job) or _Slot(setting, tmp_dir)
    try:
        with _cancellable(slot.process.kill):
            return slot.process.ask(execute_on_cluster, (spec, attempt, slot.folder.path))
    finally:
        if slot.process.is_alive():
            slot.timer = threading.Timer(_IDLE, _close_idle, [lambda _, other: other is slot])
            slot.timer.daemon = True
            with _lock:
                _idle.append((setting.job, slot))
                slot.timer.start()
        else:
            slot.close()


def end_job(job: str) -> None:
    """Ends the idle processes of an RDD program, without holding up the worker's event loop."""
    threading.Thread(target=_close_idle, args=[lambda other, _: other == job]).start()


def _take_idle(is_wanted: Callable[[str, _Slot], bool]) -> _Slot | None:
    with _lock:
        for job, slot in _idle:
            if is_wanted(job, slot):
                _idle.remove((job, slot))
                if slot.timer:
                    slot.timer.cancel()
                return slot
    return None


def _close_idle(is_wanted: Callable[[str, _Slot], bool]) -> None:
    while slot := _take_idle(is_wanted):
        slot.close()
