"""A stand-in for the controller, to serve the page and the metrics from chosen decisions."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families

from beamscout.daemon import control
from beamscout.daemon.web.server import Web
from beamscout.policy.decision import Decision


def decision(client="laptop", ap="ap0", **changes):
    fields = {
        "seq": 1,
        "round": 0,
        "time_s": 0.0,
        "position": (1.0, 2.0),
        "probes": [],
        "sector": None,
        "mcs": 4,
        "mbps": 1000.0,
    }
    fields |= {"goodput_mbps": 900.0, "handover": False, "reason": f"stayed on {ap}"}
    return Decision(client=client, ap=ap, **fields | changes)


class StandIn:
    def __init__(self, address="127.0.0.1:0"):
        self.latest, self.asked = {}, []
        self.paused, self.pinned, self.state_error, self.answering = False, None, None, True
        self.web = Web(address, self.ask)
        self.port = urlsplit(self.web.url).port

    def decide(self, *decisions, deciding_s=0.0003):
        for made in decisions:
            self.latest[made.client] = made
            self.web.record(made, deciding_s)

    def ask(self, request):
        self.asked.append(request)
        if not self.answering:
            return control.Answer(v=1, id=0, error="no answer")
        if isinstance(request, control.Explain):
            last = self.latest[request.client]
            belief = control.ApBelief(last.ap, None, 1234.0, last.mbps, 12.0, 0.5, True, last.reason)
            return control.Answer(v=1, id=0, explanation=control.Explanation(last.client, None, [belief]))
        clients = [
            control.ClientStatus(name, True, self.paused, self.pinned, False, last.round + 1, last, 0.1)
            for name, last in self.latest.copy().items()
        ]
        status = control.ControllerStatus("track", 60.0, "state", self.state_error, 3, 2, 1, clients)
        return control.Answer(v=1, id=0, status=status)


@pytest.fixture
def daemon():
    stand_in = StandIn()
    yield stand_in
    stand_in.web.close()


def fetch(url, path, method="GET", **headers):
    """The response, with its body as `text`."""
    connection = HTTPConnection(urlsplit(url).netloc, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response
    finally:
        connection.close()


def scrape(url):
    """Each sample's value by its name, then its labels' values in the order of their names."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(fetch(url, "/metrics").text)
        for sample in family.samples
    }
