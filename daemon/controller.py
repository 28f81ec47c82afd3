"""The controller: one loop that serves every agent, and waits for none of them."""

import itertools
import secrets
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import zmq

from beamscout.daemon import protocol
from beamscout.daemon.config import Config
from beamscout.daemon.conversation import Conversation, converse
from beamscout.daemon.endpoints import Context, bind, require_local
from beamscout.daemon.log import Throttled, log
from beamscout.daemon.protocol import VERSION, MalformedError, VersionError, encode
from beamscout.daemon.publisher import Publisher
from beamscout.daemon.stop import Stop
from beamscout.policy.decision import Decision, Tally
from beamscout.policy.interface import make_policy
from beamscout.policy.rehearsal import rehearse
from beamscout.policy.round import Client

_CHORES_S = 0.05
_MOST_CLIENTS = 256
_MORE = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST = int(zmq.DONTWAIT)


@dataclass(frozen=True)
class Limits:
    """When to begin, and when to finish of one's own accord."""

    wait_for_subscribers: int = 0
    rounds: int | None = None
    once: bool = False
    """Finish when an agent has reached the end of its trace and no other is left."""


@dataclass(slots=True)
class _Peer:
    route: bytes
    client: Client
    conversation: Conversation
    pending: protocol.Command | None = None
    expires: float = 0.0


class Controller:
    """Binds when built, steers in `serve`, and must be closed."""

    def __init__(
        self,
        config: Config,
        context: Context,
        commands: str,
        stop: Stop,
        limits: Limits,
        common: dict[str, Any] | None = None,
    ) -> None:
        self._common = {} if common is None else common
        self.tally = Tally()
        self.rates = config.rates.table()
        self.malformed = Throttled("dropped a malformed message")
        self.on_decision: Callable[[Decision], None] | None = None
        self._config, self._stop, self._limits = config, stop, limits
        self._finished = False
        self._clients: dict[str, Client] = {}
        self._peers: dict[bytes, _Peer] = {}
        # From a random start, so that a reply to a previous controller's command matches none of ours.
        self._ids = itertools.count(secrets.randbits(48))
        self._reader: protocol.Reader[protocol.ToController] = protocol.Reader(protocol.ToController)
        for endpoint in (commands, config.endpoints.events):
            require_local(endpoint, config.endpoints.insecure)
        stop.interruptible(lambda: rehearse(config.policy, self.rates))
        with ExitStack() as cleanup:
            self._publisher = Publisher(config.endpoints.events, limits.wait_for_subscribers)
            cleanup.callback(self._publisher.close, stop)
            self._socket = cleanup.enter_context(context.socket(zmq.ROUTER))
            self._socket.linger = 0
            self._socket.maxmsgsize = protocol.MOST_BYTES
            self._socket.router_mandatory = True
            self.commands = bind(self._socket, commands, "--commands", cleanup)
            self.events = self._publisher.endpoint
            self.close = cleanup.pop_all().close

    def serve(self) -> None:
        """Steer until told to stop, or until a limit is reached."""
        log.info(
            "controller ready", policy=self._config.policy.name, events=self.events, commands=self.commands
        )
        self._await_subscribers()
        sockets = [(self._socket, int(zmq.POLLIN)), (self._publisher.socket, int(zmq.POLLIN))]
        chores_due = 0.0
        while not (self._finished or self._stop.requested):
            ready = zmq.zmq_poll(sockets, int(_CHORES_S * 1000))
            for socket, _ in ready:
                if socket is self._socket:
                    self._receive()
                else:
                    self._publisher.take_subscription()
            if (now := time.monotonic()) >= chores_due:
                chores_due = now + _CHORES_S
                self._expire(now)

    def finish(self) -> None:
        """Make `serve` return; from any thread."""
        self._finished = True

    def _await_subscribers(self) -> None:
        if not self._publisher.ready:
            log.info("waiting for subscribers", count=self._limits.wait_for_subscribers)
        while not (self._publisher.ready or self._finished or self._stop.requested):
            if self._publisher.socket.poll(int(_CHORES_S * 1000)):
                self._publisher.take_subscription()

    def _receive(self) -> None:
        route, *frames = self._socket.recv_multipart()
        peer = self._peers.get(route)
        try:
            message = self._reader.read(frames)
        except MalformedError as error:
            self.malformed.warn(cause=str(error))
            if isinstance(error, VersionError):
                self._send(route, protocol.Refuse(VERSION, str(error)))
            return
        if isinstance(message, protocol.Hello):
            self._greet(route, message.client)
        elif isinstance(message, protocol.Bye):
            if peer:
                self._drop(peer, "agent left")
        elif peer is None:
            self._send(route, protocol.Reset(VERSION))
        elif peer.pending and message.id == peer.pending.id:
            self._advance(peer, message)

    def _greet(self, route: bytes, name: str) -> None:
        if route in self._peers:
            # It has heard nothing for a while, so either the command or its reply was lost.
            self._repeat(self._peers[route])
            return
        rival = next((peer for peer in self._peers.values() if peer.client.name == name), None)
        if rival and self._repeat(rival):
            reason = f"another agent is connected as {name!r}; give each its own --client"
            self._send(route, protocol.Refuse(VERSION, reason))
        elif len(self._peers) >= _MOST_CLIENTS:
            self._send(route, protocol.Refuse(VERSION, f"already serving {_MOST_CLIENTS} clients"))
        else:
            client = self._client(name)
            deadline_ms = self._config.controller.deadline_s * 1000
            peer = _Peer(route, client, converse(client, self._ids, deadline_ms, self._publish))
            self._peers[route] = peer
            log.info("agent joined", client=name)
            self._advance(peer, None)

    def _client(self, name: str) -> Client:
        """The client of that name, with all it has learned; the longest absent makes room for a new one."""
        client = self._clients.pop(name, None) or Client(
            name,
            self._config.policy,
            self.rates,
            round_ms=self._config.controller.round_ms,
            policy=make_policy(self._config.policy, self.rates, self._common),
        )
        if len(self._clients) >= _MOST_CLIENTS:
            present = {peer.client.name for peer in self._peers.values()}
            del self._clients[next(other for other in self._clients if other not in present)]
        self._clients[name] = client
        return client

    def _advance(self, peer: _Peer, reply: protocol.Reply | None) -> None:
        try:
            peer.pending = next(peer.conversation) if reply is None else peer.conversation.send(reply)
        except StopIteration:
            self._drop(peer, "agent finished")
            if self._limits.once and not self._peers:
                self.finish()
        except MalformedError as error:
            self.malformed.warn(cause=str(error), client=peer.client.name)
            self._drop(peer, "agent is out of step")
        else:
            peer.expires = time.monotonic() + peer.pending.deadline_ms / 1000
            if not self._finished:
                self._repeat(peer)

    def _repeat(self, peer: _Peer) -> bool:
        """Send the pending command, which is harmless however often. False if the agent is gone."""
        if peer.pending and self._send(peer.route, peer.pending):
            return True
        self._drop(peer, "agent is gone")
        return False

    def _expire(self, now: float) -> None:
        for peer in [peer for peer in self._peers.values() if now > peer.expires]:
            command = type(peer.pending).__name__.lower()
            log.warning("no reply by the deadline", client=peer.client.name, command=command)
            self._send(peer.route, protocol.Reset(VERSION))
            self._drop(peer, "agent is silent")

    def _drop(self, peer: _Peer, event: str) -> None:
        del self._peers[peer.route]
        peer.conversation.close()
        log.info(event, client=peer.client.name, rounds=peer.client.rounds)

    def _send(self, route: bytes, message: protocol.Message) -> bool:
        try:
            self._socket.send(route, _MORE)
            self._socket.send(encode(message), _LAST)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        return True

    def _publish(self, decision: Decision) -> None:
        self._publisher.publish(decision)
        self.tally.add(decision)
        if self.tally.rounds == self._limits.rounds:
            self.finish()
        if self.on_decision:
            self.on_decision(decision)
