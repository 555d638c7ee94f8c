"""Lasting worker processes, behind the interface of `concurrent.futures`."""

import codecs
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import IO, Any, TypeVar, cast

from overspill._run import messages
from overspill.errors import TaskError, WorkerLost

T = TypeVar("T")

# `multiprocessing` would run the driver's script again, which seldom has a main guard, and a fork
# would copy its memory and lose its threads. The path is set first, so that both import the same.
_START = (
    "import sys; sys.path[:] = sys.argv[2:];"
    " from overspill._run.worker import main; main(int(sys.argv[1]))"
)

#: How long an idle worker may take to end by itself, in seconds.
_GRACE = 0.5

_Call = tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]


class _Process:
    """One worker. It leads a process group, so Ctrl-C reaches only the driver."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self._calls = cast(IO[bytes], self._child.stdin)
        self._replies = cast(IO[bytes], self._child.stdout)
        self._decode = codecs.getincrementaldecoder("utf-8")("replace").decode

    def is_alive(self) -> bool:
        return self._child.poll() is None

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            messages.send(self._calls, (function, arguments))
            while (reply := messages.receive(self._replies))[0] == messages.PRINTED:
                with contextlib.suppress(Exception):
                    print(self._decode(reply[1]), end="", file=sys.stderr, flush=True)
        except (EOFError, OSError):
            self.close()
            raise WorkerLost(_describe_end(self._child.returncode)) from None
        if reply[0] == messages.RAISED:
            text, pickled = reply[1]
            raise TaskError(text, _unpickled(pickled))
        return reply[1]

    def kill(self) -> None:
        """Ends the worker and the processes that it has started."""
        if sys.platform != "win32" and self._child.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._calls.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(_GRACE)
        self.kill()
        self._replies.close()


class WorkerPool(Executor):
    """Runs calls in `size` processes. A call whose process dies raises `WorkerLost`, and the next
    call gets a new one."""

    def __init__(self, size: int, variables: dict[str, str]) -> None:
        # Strings must hash alike in all workers.
        self._environment = {**os.environ, "PYTHONHASHSEED": "0", **variables}
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._busy: dict[Future[Any], _Process] = {}
        self._lock = threading.Lock()
        self._threads = [
            threading.Thread(target=self._serve, name=f"overspill-{index}", daemon=True)
            for index in range(size)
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
            with contextlib.suppress(queue.Empty):
                while call := self._calls.get_nowait():
                    call[0].cancel()
            self.interrupt(list(self._busy))
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads if wait else []:
            thread.join()

    def _serve(self) -> None:
        process = None
        # A failure to start is reported by the first call, which tries again.
        with contextlib.suppress(OSError):
            process = _Process(self._environment)
        while call := self._calls.get():
            future, function, arguments = call
            try:
                with self._lock:
                    if not future.set_running_or_notify_cancel():
                        continue
                    if process and not process.is_alive():
                        process.close()
                        process = None
                    process = self._busy[future] = process or _Process(self._environment)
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


def _describe_end(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _unpickled(pickled: bytes | None) -> BaseException | None:
    try:
        return cast(BaseException, pickle.loads(pickled)) if pickled else None
    except Exception:
        return None
