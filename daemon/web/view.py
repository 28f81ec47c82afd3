"""Everything that the page draws, as one JSON document."""

import msgspec

from beamscout.daemon.control import ClientStatus
from beamscout.daemon.web.answers import Answers
from beamscout.daemon.web.history import SPAN_S, History, Step

_TAIL_STEPS = 8


def view(answers: Answers, history: History, wanted: str | None, now_s: float) -> bytes:
    """With details of the `wanted` client, or of the first if there is no such client."""
    status = answers.status()
    if status is None:
        return msgspec.json.encode({"status": None})
    clients = sorted(status.clients, key=lambda c: (c.name != wanted, not c.connected, c.name))
    tails = history.tails(_TAIL_STEPS)
    selected = None
    if clients:
        name = clients[0].name
        explanation = answers.explanation(name)
        selected = {
            "name": name,
            "aps": explanation.aps if explanation else [],
            "counts": history.counts(name),
            "past": history.past(name, now_s),
        }
    return msgspec.json.encode(
        {
            "status": msgspec.structs.replace(status, clients=[]),
            "now_s": int(now_s),
            "span_s": SPAN_S,
            "clients": [_client(client, tails.get(client.name, [])) for client in clients],
            "total": history.total(now_s),
            "selected": selected,
        }
    )


def _client(client: ClientStatus, tail: list[Step]) -> dict[str, object]:
    shown = msgspec.structs.asdict(client) | {"tail": tail}
    if client.decision:
        shown["decision"] = msgspec.structs.replace(client.decision, probes=[], reason="")
    return shown
