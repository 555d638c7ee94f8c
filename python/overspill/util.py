"""Threads that keep the job group, tags and properties of the thread that starts them."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from overspill._run import jobs

P = ParamSpec("P")
T = TypeVar("T")


def inheritable_thread_target(f: Callable[P, T]) -> Callable[P, T]:
    """Wraps `f` so that, in any thread, it has the local properties that this thread has now."""
    inherited = dict(jobs.local.properties)

    @functools.wraps(f)
    def target(*args: P.args, **kwargs: P.kwargs) -> T:
        jobs.local.properties = dict(inherited)
        return f(*args, **kwargs)

    return target


class InheritableThread(threading.Thread):
    """A thread that has the local properties of the thread that starts it."""

    def __init__(
        self, target: Callable[..., object], *args: Any, session: object = None, **kwargs: Any
    ) -> None:
        super().__init__(None, target, *args, **kwargs)

    def start(self) -> None:
        """Starts the thread."""
        vars(self)["run"] = inheritable_thread_target(self.run)
        super().start()
