"""The driver's connection to a Dask cluster. Dask places tasks, and runs again those that are lost
with their worker."""

import collections
import contextlib
import importlib.util
import itertools
import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from typing import Any, TypeVar

from overspill._cluster import local, on_worker
from overspill._native import default_resources
from overspill._run.settings import DASK, Capacity
from overspill.errors import JobError

T = TypeVar("T")

#: In seconds: how long to wait for a cluster's first worker, and for all of a local one's.
_FIRST_WORKER = 30
_LOCAL_WORKERS = 120

#: How long a driver that is cleaning up waits for workers that do not answer.
_PATIENCE = 20

#: After how many seconds the user is told what the job is waiting for.
_SILENCE = 3

#: The protocols by which Dask reaches another process.
_SCHEMES = ("tcp", "tls", "ucx", "ws", "wss")

#: The driver's settings for S3. Tasks get them too, so that all mean the same by a path.
_S3_VARIABLES = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_REGION",
    "AWS_DEFAULT_REGION",
    "AWS_ENDPOINT_URL",
    "AWS_ENDPOINT_URL_S3",
]


def s3_variables() -> dict[str, str]:
    """Those of them that are set."""
    return {name: os.environ[name] for name in _S3_VARIABLES if name in os.environ}


def full_address(address: str) -> str:
    """A scheduler's address with its protocol. `dask://` may come first, as in a master."""
    scheme, _, place = address.removeprefix(DASK).rpartition("://")
    if not place or (scheme or "tcp") not in _SCHEMES:
        raise JobError(
            f"{address!r} is no address of a scheduler; write HOST:PORT, or tls://HOST:PORT"
        )
    return f"{scheme or 'tcp'}://{place}"


class Cluster:
    """Runs calls on the workers of the scheduler at an address, or of a local cluster of so many.

    Raises `JobError` if there is no such cluster, or if a worker has another release.
    """

    def __init__(self, scheduler: str | int) -> None:
        if not importlib.util.find_spec("distributed"):
            raise JobError("a cluster needs Dask; install it with: pip install 'overspill[dask]'")
        #: Tells this job from all others.
        self.job = os.urandom(8).hex()
        self._numbers = itertools.count()
        self._pending: dict[Future[Any], Any] = {}
        with contextlib.ExitStack() as unless_ready:
            self._connect(scheduler, unless_ready)
            self.capacity = self._check_workers()
            self._resources = unless_ready.pop_all()

    def _connect(self, scheduler: str | int, resources: contextlib.ExitStack) -> None:
        workers, patience, own = 1, _FIRST_WORKER, None
        if isinstance(scheduler, int):
            tmp_dir = os.getenv("OVERSPILL_TMP_DIR") or default_resources()[2]
            own = resources.enter_context(local.started(scheduler, tmp_dir))
            workers, patience = scheduler, _LOCAL_WORKERS
        # This takes as long as a local cluster takes to start.
        from distributed import Client

        self._address = own.address() if own else full_address(str(scheduler))
        resources.enter_context(_without_dask_log())
        notice = threading.Timer(_SILENCE, _say, [f"waiting for the scheduler at {self._address}"])
        notice.start()
        try:
            self._client: Any = Client(self._address, set_as_default=False)
        except (OSError, ValueError) as error:
            advice = "check the address, or start one with `dask scheduler`"
            raise JobError(f"cannot reach a Dask scheduler: {error}; {advice}") from None
        finally:
            notice.cancel()
        resources.callback(_within, _PATIENCE, self._client.close)
        if not own:
            is_closed = threading.Event()
            threading.Thread(target=self._watch_workers, args=[is_closed], daemon=True).start()
            resources.callback(is_closed.set)
        deadline = time.monotonic() + patience
        while len(self._client.nthreads()) < workers:
            if time.monotonic() > deadline:
                raise JobError(
                    f"the scheduler at {self._address} has no workers after {patience} s; start"
                    f" some with `dask worker {self._address}`"
                )
            time.sleep(0.05)

    def _watch_workers(self, is_closed: threading.Event) -> None:
        """Says so whenever the job begins to wait for a cluster that has no worker."""
        has_said = False
        with contextlib.suppress(Exception):
            while not is_closed.wait(_SILENCE):
                is_needed = bool(self._pending) or not hasattr(self, "capacity")
                is_waiting = is_needed and not self._client.nthreads()
                if is_waiting and not has_said:
                    _say(f"waiting for a worker to join the scheduler at {self._address}")
                has_said = is_waiting

    def _check_workers(self) -> Capacity:
        wanted, threads = on_worker.release(), collections.Counter[str]()
        found = self._client.run(on_worker.describe, on_error="return")
        # A worker that is just dying is left to the scheduler.
        alive = {worker: it for worker, it in found.items() if not isinstance(it, OSError)}
        for worker, description in alive.items():
            if isinstance(description, BaseException):
                raise on_worker.refusal(worker, f"no such Overspill ({description})", wanted)
            if description.release != wanted:
                raise on_worker.refusal(worker, description.release, wanted)
            threads[description.host] += description.threads
        memory = min((it.memory // threads[it.host] for it in alive.values()), default=0)
        return Capacity(max(threads.total(), 1), memory)

    def submit(self, name: str, function: Callable[..., T], *arguments: Any) -> Future[T]:
        """Queues a call of a function that can be imported. Earlier calls run first. Dask's
        dashboard counts it under `name`."""
        number, future = next(self._numbers), Future[T]()
        payload = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        options = {"key": f"overspill_{name}-0{self.job}-{number}", "priority": -number}
        try:
            remote = self._client.submit(on_worker.call, on_worker.release(), payload, **options)
        except Exception as error:
            future.set_exception(self._explain(error))
            return future
        self._pending[future] = remote
        remote.add_done_callback(lambda _: self._settle(future))
        return future

    def _settle(self, future: Future[Any]) -> None:
        if (remote := self._pending.get(future)) is None:
            return
        try:
            has_returned, value = remote.result()
        except (Exception, CancelledError) as error:
            has_returned, value = False, self._explain(error)
        self._pending.pop(future, None)
        remote.release()
        with contextlib.suppress(InvalidStateError):
            future.set_result(value) if has_returned else future.set_exception(value)

    def _explain(self, error: BaseException) -> JobError:
        if type(error).__name__ == "KilledWorker":
            advice = "see the workers' logs, and lower the memory of a task if they ran out of it"
            return JobError(f"several workers have died while they had the same task; {advice}")
        if self._client.status != "running":
            advice = "start it again, and run the job again"
            return JobError(f"the scheduler at {self._address} no longer answers; {advice}")
        return JobError(f"the cluster at {self._address} has lost a task: {error}")

    def interrupt(self, futures: list[Future[Any]]) -> None:
        """Cancels calls, and waits until those that have begun have stopped."""
        remotes = [it for future in futures if (it := self._pending.pop(future, None)) is not None]
        for future in futures:
            future.cancel()

        def stop() -> None:
            keys = [remote.key for remote in remotes]
            self._client.cancel(remotes)
            while any(self._client.run(on_worker.cancel, keys, on_error="ignore").values()):
                time.sleep(0.02)

        if remotes and self._client.status == "running":
            _within(_PATIENCE, stop)

    def close(self) -> None:
        """Cancels all calls, and leaves the cluster. A local one ends."""
        with self._resources:
            self.interrupt(list(self._pending))
            if self._client.status == "running":
                end = on_worker.end_job
                _within(_PATIENCE, lambda: self._client.run(end, self.job, on_error="ignore"))


def _say(note: str) -> None:
    print(f"overspill: {note}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def _without_dask_log() -> Iterator[None]:
    """Dask's client logs each retry, and a traceback for what is reported here as an error."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _within(seconds: float, clean_up: Callable[[], object]) -> None:
    """Calls `clean_up`, but neither waits long for it nor lets it hide an earlier error."""

    def quietly() -> None:
        with contextlib.suppress(Exception):
            clean_up()

    thread = threading.Thread(target=quietly, name="overspill", daemon=True)
    try:
        thread.start()
    except RuntimeError:
        # Python 3.12 starts no thread once it is shutting down.
        return quietly()
    thread.join(seconds)
