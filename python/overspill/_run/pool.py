"""Lasting worker processes, behind the interface of `concurrent.futures`."""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from overspill._run.process import Process

T = TypeVar("T")

_Call = tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]


class WorkerPool(Executor):
    """Runs calls in `size` processes. A call whose process dies raises `WorkerLost`, and the next
    call gets a new one.

    It takes over the processes that have been `started`. The others are started once one of those
    has booted, so that they do not slow it down.
    """

    def __init__(self, size: int, environment: dict[str, str], started: list[Process]) -> None:
        self._environment = environment
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._busy: dict[Future[Any], Process] = {}
        self._booting = set(started)
        self._one_has_booted = threading.Event()
        self._is_ending = False
        self._lock = threading.Lock()
        self._threads = [
            threading.Thread(target=self._serve, args=(process,), name="overspill", daemon=True)
            for process in [*started, *[None] * (size - len(started))]
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, fn: Callable[..., T], /, *args: Any) -> Future[T]:  # type: ignore[override]
        """Queues a call of a function that can be imported."""
        future: Future[T] = Future()
        self._calls.put((future, fn, args))
        return future

    def interrupt(self, futures: list[Future[Any]]) -> None:
        """Cancels calls, and kills the workers of those that have begun."""
        with self._lock:
            for future in futures:
                future.cancel()
            for future in self._busy.keys() & futures:
                self._busy[future].kill()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers, after the queued calls unless `cancel_futures`."""
        if cancel_futures:
            with self._lock:
                self._is_ending = True
                for process in self._booting:
                    process.kill()
            with contextlib.suppress(queue.Empty):
                while call := self._calls.get_nowait():
                    call[0].cancel()
            self.interrupt(list(self._busy))
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads if wait else []:
            thread.join()

    def _boot(self, process: Process | None) -> Process | None:
        """No call waits for a worker that boots while another could run it."""
        if not process:
            self._one_has_booted.wait()
            # A failure to start is reported by the first call, which tries again.
            with self._lock, contextlib.suppress(OSError):
                if not self._is_ending:
                    self._booting.add(process := Process(self._environment))
        if process:
            process.wait_until_ready()
            with self._lock:
                self._booting.remove(process)
        self._one_has_booted.set()
        return process

    def _serve(self, first: Process | None) -> None:
        process = self._boot(first)
        while call := self._calls.get():
            future, function, arguments = call
            try:
                with self._lock:
                    if not future.set_running_or_notify_cancel():
                        continue
                    if process and not process.is_alive():
                        process.close()
                        process = None
                    process = self._busy[future] = process or Process(self._environment)
                try:
                    result = process.call(function, arguments)
                finally:
                    with self._lock:
                        del self._busy[future]
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)
        if process:
            process.close()
