"""Publishing decisions. A slow subscriber loses messages; it never slows the controller."""

import threading
from contextlib import ExitStack

import zmq

from beamscout.daemon.endpoints import bind
from beamscout.daemon.log import log
from beamscout.daemon.protocol import encode
from beamscout.daemon.stop import Stop
from beamscout.daemon.subscriber import TOPIC
from beamscout.policy.decision import Decision

_BACKLOG = 1000
_AWAITED_BACKLOG = 100_000
"""For subscribers that were waited for: a replay at full speed outruns them, and they expect it all."""
_LINGER_MS = 500
_AWAITED_LINGER_MS = 30_000


class Publisher:
    def __init__(self, endpoint: str, wait_for: int = 0) -> None:
        self._awaited = wait_for > 0
        self._missing = wait_for
        self._seq = 0
        self._cleanup = ExitStack()
        # A context of its own, because ending one is the only way to wait for a socket's backlog.
        self._context = zmq.Context()
        self.socket = self._context.socket(zmq.XPUB)
        self.socket.sndhwm = _AWAITED_BACKLOG if self._awaited else _BACKLOG
        self.socket.maxmsgsize = 4096
        self.socket.setsockopt(zmq.XPUB_VERBOSER, 1)
        try:
            self.endpoint = bind(self.socket, endpoint, "--events", self._cleanup)
        except BaseException:
            self._context.destroy(linger=0)
            self._cleanup.close()
            raise

    @property
    def ready(self) -> bool:
        """Whether the subscribers to wait for have all been there."""
        return self._missing <= 0

    def take_subscription(self) -> None:
        """Call when the socket is readable."""
        message = self.socket.recv()
        change, prefix = message[:1], message[1:]
        if not self.ready and (TOPIC.startswith(prefix) or prefix.startswith(TOPIC)):
            self._missing += {b"\x01": -1, b"\x00": 1}.get(change, 0)

    def publish(self, decision: Decision) -> None:
        self._seq += 1
        decision.seq = self._seq
        self.socket.send(TOPIC + decision.client.encode(), zmq.SNDMORE)
        self.socket.send(encode(decision))

    def close(self, stop: Stop) -> None:
        """Give subscribers time to take what is queued, unless or until told to stop."""
        self.socket.close(linger=_AWAITED_LINGER_MS if self._awaited else _LINGER_MS)
        flushing = threading.Thread(target=self._context.term, daemon=True)
        flushing.start()
        flushing.join(_LINGER_MS / 1000 + 0.1)
        if flushing.is_alive() and not stop.requested:
            log.info("waiting for a slow subscriber", at_most_s=_AWAITED_LINGER_MS // 1000)
        while flushing.is_alive() and not stop.requested:
            flushing.join(0.1)
        self._cleanup.close()
