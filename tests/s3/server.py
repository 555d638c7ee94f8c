"""Serves S3 with moto on 127.0.0.1, prints the port, and ends when standard input does.

For each line of standard input, it prints how many requests it has answered.
"""

import logging
import os
import sys


def stay_on_loopback(event: str, arguments: tuple[object, ...]) -> None:
    """Refuses to connect, and to look up any host but the one that is served."""
    looks_up = event.startswith(("socket.getaddrinfo", "socket.gethostby", "socket.getnameinfo"))
    is_own = event == "socket.getaddrinfo" and arguments[0] == "127.0.0.1"
    if event in ("socket.connect", "socket.sendto") or (looks_up and not is_own):
        raise OSError(f"the test server may not use {event}")


class RequestCounter(logging.Handler):
    """The server logs a line for each request."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def main() -> None:
    sys.addaudithook(stay_on_loopback)
    # Imported late, so that the hook covers what they do as they load.
    from moto.server import ThreadedMotoServer

    log, requests = logging.getLogger("werkzeug"), RequestCounter()
    log.setLevel(logging.INFO)
    log.addHandler(requests)
    log.propagate = False
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    print(server.get_host_and_port()[1], flush=True)
    for _ in sys.stdin:
        print(requests.count, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
