"""A worker process: it calls what the driver sends, until its pipe closes."""

import contextlib
import gc
import io
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from overspill._native import end_with_parent
from overspill._objects import pickler
from overspill._run import messages

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep

#: Tasks make millions of tuples that are in no cycle, so the collector runs 100 times less often.
_GC_THRESHOLD = 70_000


class _ToDriver(io.RawIOBase):
    """Sends printed bytes to the driver's `sys.stderr`, which a notebook shows."""

    def __init__(self, send: Callable[[int, object], None]) -> None:
        self._send = send
        self._pid = os.getpid()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 2

    def write(self, data: Any) -> int:
        if os.getpid() != self._pid:
            return os.write(2, data)
        self._send(messages.PRINTED, bytes(data))
        return len(data)


def main(driver: int) -> None:
    """Serves the process `driver`, over standard input and output."""
    end_with_parent(driver)
    # Closures and their child processes must not reach the pipes.
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    replies.write(messages.READY)
    replies.flush()
    lock = threading.RLock()

    def send(kind: int, content: object) -> None:
        with lock:
            messages.send(replies, (kind, content))

    buffer = io.BufferedWriter(_ToDriver(send))
    printed = io.TextIOWrapper(buffer, "utf-8", "backslashreplace", line_buffering=True)
    sys.stdout = sys.stderr = printed
    gc.freeze()
    gc.set_threshold(_GC_THRESHOLD)
    while True:
        try:
            function, arguments = messages.receive(calls)
        except EOFError:
            return
        try:
            reply = messages.RETURNED, function(*arguments)
        except BaseException as error:
            reply = messages.RAISED, (_describe(error), _pickled(error))
        printed.flush()
        send(*reply)


def _describe(error: BaseException) -> str:
    """The traceback, without the frames of this package."""
    described: traceback.TracebackException | None
    described = whole = traceback.TracebackException.from_exception(error)
    while described:
        frames = described.stack
        frames[:] = [frame for frame in frames if not frame.filename.startswith(_PACKAGE)]
        described = described.__cause__ or described.__context__
    return "".join(whole.format()).rstrip()


class _WithoutInit:
    """Pickle calls a class with an exception's `args`, which many `__init__` methods refuse."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self._error), self._error.args), vars(self._error)


def _rebuilt(kind: type[BaseException], arguments: tuple[Any, ...]) -> BaseException:
    return kind.__new__(kind, *arguments)


def _pickled(error: BaseException) -> bytes | None:
    for form in (error, _WithoutInit(error)):
        with contextlib.suppress(Exception):
            pickle.loads(pickled := pickler.dumps(form))
            return pickled
    return None
