"""Items through another program, as lines."""

import contextlib
import shlex
import subprocess
import threading
from collections.abc import Iterable, Iterator
from typing import IO, cast


def through(
    command: str, variables: dict[str, str], checks_status: bool, items: Iterable[object]
) -> Iterator[str]:
    """The lines that `command` prints. A thread feeds it, so that neither pipe can fill up."""
    child = subprocess.Popen(
        shlex.split(command), env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    failures: list[BaseException] = []
    feeder = threading.Thread(target=_feed, args=(items, child.stdin, failures), daemon=True)
    feeder.start()
    try:
        with cast(IO[bytes], child.stdout) as lines:
            for line in lines:
                yield line.removesuffix(b"\n").decode("utf-8", "replace")
        child.wait()
    finally:
        # The reader may have stopped early, as `take` does.
        child.kill()
        child.wait()
        feeder.join()
    if failures:
        raise failures[0]
    if checks_status and child.returncode:
        raise RuntimeError(f"the pipe {command!r} exited with error code {child.returncode}")


def _feed(items: Iterable[object], pipe: IO[bytes], failures: list[BaseException]) -> None:
    try:
        for item in items:
            line = str(item).rstrip("\n").encode() + b"\n"
            try:
                pipe.write(line)
            except BrokenPipeError:
                # A program such as `head` need not read everything.
                break
    except BaseException as error:
        failures.append(error)
    with contextlib.suppress(BrokenPipeError):
        pipe.close()
