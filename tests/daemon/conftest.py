import json
import threading
from contextlib import ExitStack, closing

import pytest
import zmq

from beamscout.daemon.agent import Agent
from beamscout.daemon.config import load_config
from beamscout.daemon.controller import Controller, Limits
from beamscout.daemon.stop import Stop


class Wire:
    """The other end of the command socket, played by a test in plain JSON."""

    def __init__(self, socket):
        self.socket = socket
        socket.linger, socket.rcvtimeo = 0, 20_000

    def send(self, kind, **fields):
        self.socket.send_json({"v": 1, "type": kind, **fields})

    def expect(self, kind, skipping=()):
        while (message := json.loads(self.socket.recv_multipart()[-1]))["type"] in skipping:
            pass
        assert message["type"] == kind
        return message


class Bench:
    """Controllers and agents in threads, all stopped at the end of the test."""

    def __init__(self, folder, cleanup):
        self.commands = f"ipc://{folder}/commands"
        self.context = cleanup.enter_context(zmq.Context())
        self._cleanup = cleanup

    def controller(self, rounds=None, **flags):
        config = load_config(None, {"endpoints.events": "tcp://127.0.0.1:*", **flags})
        controller = Controller(config, self.context, self.commands, Stop(), Limits(rounds=rounds))
        controller.decisions = []
        controller.on_decision = controller.decisions.append
        return self._serve(controller)

    def agent(self, adapter, **flags):
        config = load_config(None, {"agent.speed": 0, **flags})
        return self._serve(Agent(config, self.context, self.commands, Stop(), adapter))

    def wire(self, listen=False):
        socket = self._cleanup.enter_context(self.context.socket(zmq.DEALER))
        (socket.bind if listen else socket.connect)(self.commands)
        return Wire(socket)

    def _serve(self, half):
        def serve():
            with closing(half):
                half.serve()

        half.thread = threading.Thread(target=serve)
        half.thread.start()
        self._cleanup.callback(half.thread.join)
        self._cleanup.callback(half.finish)
        return half


@pytest.fixture
def bench(tmp_path_factory):
    with ExitStack() as cleanup:
        yield Bench(tmp_path_factory.mktemp("ipc"), cleanup)
