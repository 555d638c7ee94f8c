"""What the driver and a worker send each other over pipes: pickles, each after its length."""

import pickle
from typing import IO, Any

#: A worker's first words. What comes before them was printed while Python started.
READY = b"overspill: the worker is ready\n"

# The kinds of message from a worker.
PRINTED, RETURNED, RAISED = range(3)

_LENGTH = 8


def send(pipe: IO[bytes], message: object) -> None:
    """Writes one message."""
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(_LENGTH, "little"))
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Reads one message. Raises `EOFError` if the other side has gone."""
    return pickle.loads(_read(pipe, int.from_bytes(_read(pipe, _LENGTH), "little")))


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
