"""The controller's side of the talk with one agent, free of sockets: a command out, its reply in."""

from collections.abc import Callable, Generator, Iterator

from beamscout.daemon import protocol
from beamscout.daemon.protocol import VERSION, MalformedError
from beamscout.policy.decision import Decision
from beamscout.policy.radio import Beamform
from beamscout.policy.round import Client, Round

WAIT_MS = 250.0
"""An idle agent is asked again this often, which tells each side that the other is alive."""

Conversation = Generator[protocol.Command, protocol.Reply, None]


def converse(
    client: Client, ids: Iterator[int], deadline_ms: float, publish: Callable[[Decision], None]
) -> Conversation:
    """Round after round, until the agent has no more. A senseless reply raises `MalformedError`."""
    radio_version = 0
    while True:
        reply = yield protocol.Next(
            VERSION, next(ids), deadline_ms + WAIT_MS, WAIT_MS, client.costs.round_ms, radio_version
        )
        if isinstance(reply, protocol.End):
            return
        if isinstance(reply, protocol.Waiting):
            continue
        if not isinstance(reply, protocol.Round):
            raise MalformedError("next must be answered by round, waiting or end")
        if reply.radio is not None:
            client.set_radio(reply.radio)
            radio_version = reply.radio_version
        elif not radio_version or reply.radio_version != radio_version:
            raise MalformedError("round must include the radio when its version is new to the controller")
        if client.radio.arms:
            publish((yield from _over_the_wire(client.round(reply.tick), ids, deadline_ms)))


def _over_the_wire(
    round_: Round, ids: Iterator[int], deadline_ms: float
) -> Generator[protocol.Command, protocol.Reply, Decision]:
    try:
        step = next(round_)
        while True:
            arm = step.arm
            if isinstance(step, Beamform):
                reply = yield protocol.Beamform(
                    VERSION, next(ids), deadline_ms, arm.ap, arm.sector, step.probe
                )
            else:
                reply = yield protocol.Associate(VERSION, next(ids), deadline_ms, arm.ap, arm.sector)
            if not isinstance(reply, protocol.Result):
                raise MalformedError("beamform and associate must be answered by result")
            step = round_.send(reply.outcome)
    except StopIteration as done:
        decision: Decision = done.value
        return decision
