"""The live page and `/metrics`, served beside the controller. docs/monitoring.md is the manual."""

import time
from importlib.resources import files
from urllib.parse import parse_qsl

from beamscout.daemon.web.answers import Answers, Ask
from beamscout.daemon.web.history import History
from beamscout.daemon.web.listener import Listener
from beamscout.daemon.web.metrics import Metrics
from beamscout.daemon.web.view import view
from beamscout.policy.decision import Decision

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


class Web:
    """Serves at `address`, HOST:PORT, in threads of its own, from which it calls `ask`."""

    def __init__(self, address: str, ask: Ask, insecure: bool = False) -> None:
        self._history = History()
        self._answers = Answers(ask)
        self._metrics = Metrics(self._answers, self._history)
        self._files = {
            f"/{file.name}": (f"{kind}; charset=utf-8", file.read_bytes())
            for file in files(__package__).iterdir()
            if (kind := _TYPES.get(file.name.rpartition(".")[2]))
        }
        self._listener = Listener(address, self._get, insecure)
        self.url = self._listener.url

    def record(self, decision: Decision, deciding_s: float) -> None:
        """`deciding_s` is the controller's own time for the round."""
        self._history.add(decision, deciding_s, time.monotonic())

    def close(self) -> None:
        self._listener.close()

    def _get(self, target: str) -> tuple[str, bytes] | None:
        path, _, query = target.partition("?")
        if path == "/metrics":
            return "text/plain; version=0.0.4; charset=utf-8", self._metrics.text()
        if path == "/view.json":
            wanted = dict(parse_qsl(query)).get("client")
            return "application/json", view(self._answers, self._history, wanted, time.monotonic())
        return self._files.get("/index.html" if path == "/" else path)
