"""Typed decisions for Python programs."""

import time
from collections.abc import Iterator
from typing import Self

import zmq

from beamscout.daemon.endpoints import DEFAULT_EVENTS, Socket, connect
from beamscout.daemon.protocol import MalformedError, Reader
from beamscout.policy.decision import DECISION_VERSION, Decision

TOPIC = b"decision."

__all__ = ["Decision", "MalformedError", "Subscriber"]


class Subscriber:
    """Iterate over it for each `Decision`. It waits for the daemon, and outlives its restarts.

    `missed` counts the decisions lost to being too slow, as gaps in `seq` show. With `client`, others'
    decisions leave gaps in `seq` too, so gaps in `round` are counted instead.
    """

    def __init__(self, endpoint: str = DEFAULT_EVENTS, client: str | None = None) -> None:
        self.missed = 0
        self._client = client
        self._last: int | None = None
        self._reader: Reader[Decision] = Reader(Decision, DECISION_VERSION)
        self._socket = Socket(zmq.Context.instance(), zmq.SUB)
        self._socket.setsockopt(zmq.LINGER, 0)
        self._socket.subscribe(TOPIC + (client or "").encode())
        try:
            connect(self._socket, endpoint)
        except BaseException:
            self.close()
            raise

    def receive(self, timeout_s: float | None = None) -> Decision | None:
        """The next decision, or None after `timeout_s`. Raises `MalformedError` for anything else."""
        end = None if timeout_s is None else time.monotonic() + timeout_s
        while self._socket.poll(None if end is None else max(0, round((end - time.monotonic()) * 1000))):
            decision = self._reader.read(self._socket.recv_multipart()[1:])
            # A subscription matches by prefix: "lab1" would also get "lab10".
            if self._client in (None, decision.client):
                number = decision.seq if self._client is None else decision.round
                if self._last is not None:
                    self.missed += max(0, number - self._last - 1)
                self._last = number
                return decision
        return None

    def __iter__(self) -> Iterator[Decision]:
        return iter(self.receive, None)

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
