"""The controller's answers, kept briefly so that more viewers cost it no more time."""

import threading
import time
from collections.abc import Callable

from msgspec.structs import replace

from beamscout.daemon import control
from beamscout.daemon.web.history import MAX_CLIENTS

Ask = Callable[[control.AnyRequest], control.Answer]

_FRESH_S = 0.4


class Answers:
    def __init__(self, ask: Ask) -> None:
        self._ask = ask
        self._lock = threading.Lock()
        self._kept: dict[control.AnyRequest, tuple[float, control.Answer]] = {}

    def status(self) -> control.ControllerStatus | None:
        """None if the controller does not answer. Of too many clients, those heard from last are kept."""
        status = self._answer(control.Status()).status
        if status is None or len(status.clients) <= MAX_CLIENTS:
            return status
        clients = sorted(status.clients, key=lambda c: (not c.connected, c.decision_age_s or 0.0))
        return replace(status, clients=clients[:MAX_CLIENTS])

    def explanation(self, client: str) -> control.Explanation | None:
        return self._answer(control.Explain(client=client)).explanation

    def _answer(self, request: control.AnyRequest) -> control.Answer:
        with self._lock:
            now_s = time.monotonic()
            self._kept = {asked: kept for asked, kept in self._kept.items() if now_s - kept[0] < _FRESH_S}
            if request not in self._kept:
                answer = self._ask(request)
                self._kept[request] = time.monotonic(), answer
            return self._kept[request][1]
