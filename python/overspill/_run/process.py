"""A worker process, as the driver sees it."""

import codecs
import contextlib
import os
import pickle
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any, cast

from overspill._deferred import Deferred
from overspill._run import messages
from overspill.errors import TaskError, WorkerLost

# `multiprocessing` would run the driver's script again, which seldom has a main guard, and a fork
# would copy its memory and lose its threads. The path is set first, so that both import the same.
_START = (
    "import sys; sys.path[:] = sys.argv[2:];"
    " from overspill._run.worker import main; main(int(sys.argv[1]))"
)

#: How long an idle worker may take to end by itself, in seconds.
_GRACE = 0.5

#: The kind of a worker's message, and its content.
Reply = tuple[int, Any]


class Process:
    """One worker. It leads a process group, so Ctrl-C reaches only the driver."""

    def __init__(self, environment: dict[str, str], folder: str | None = None) -> None:
        self._is_ready = False
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            cwd=folder,
            start_new_session=True,
        )
        self._calls = cast(IO[bytes], self._child.stdin)
        self._replies = cast(IO[bytes], self._child.stdout)
        self._decode = codecs.getincrementaldecoder("utf-8")("replace").decode

    def wait_until_ready(self) -> None:
        """Returns once it has booted, or died."""
        while not self._is_ready and (line := self._replies.readline()):
            self._is_ready = line.endswith(messages.READY)

    def is_alive(self) -> bool:
        """Whether it has not ended."""
        return self._child.poll() is None

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """What `function` returns there. Raises `TaskError` or `WorkerLost`."""
        return result_of(self.ask(function, arguments))

    def ask(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Reply:
        """Like `call`, but an exception stays pickled, for a driver that is elsewhere."""
        self.wait_until_ready()
        try:
            messages.send(self._calls, (function, arguments))
            while (reply := messages.receive(self._replies))[0] == messages.PRINTED:
                with contextlib.suppress(Exception):
                    print(self._decode(reply[1]), end="", file=sys.stderr, flush=True)
        except (EOFError, OSError):
            self.close()
            raise WorkerLost(describe_end(self._child.returncode)) from None
        return cast(Reply, reply)

    def kill(self) -> None:
        """Ends the worker and the processes that it has started."""
        if sys.platform != "win32" and self._child.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        """Lets it end, and kills it if it does not."""
        with contextlib.suppress(OSError):
            self._calls.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(_GRACE)
        self.kill()
        self._replies.close()


def result_of(reply: Reply) -> Any:
    """What a call has returned. Raises `TaskError` if it has raised an exception."""
    if reply[0] == messages.RAISED:
        text, pickled = reply[1]
        raise TaskError(_with_source(text), _unpickled(pickled))
    return reply[1]


def describe_end(status: int) -> str:
    """How a process with this exit status has ended."""
    if status >= 0:
        return f"ended with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _with_source(traceback: str) -> str:
    """Adds the lines that only the driver has, such as those of a notebook's cells."""

    def with_line(frame: re.Match[str]) -> str:
        line = Deferred("linecache").getline(frame[1], int(frame[2])).strip()
        return f"{frame[0]}    {line}\n" if line else frame[0]

    return re.sub(r'(?m)^  File "(.*)", line (\d+), in .*\n(?!    )', with_line, traceback)


def _unpickled(pickled: bytes | None) -> BaseException | None:
    try:
        return cast(BaseException, pickle.loads(pickled)) if pickled else None
    except Exception:
        return None
