import time

import pytest
from support import FakeRadio, noisy_trace, write_trace

from beamscout.adapters.conformance import check_adapter
from beamscout.adapters.interface import open_adapter
from beamscout.policy.errors import InputError
from beamscout.policy.radio import Arm, Probe, Radio, Reading, Tick

RADIO = Radio((Arm("a"), Arm("b")), (Probe("scan", (0, 1)),))


def problems(adapter, timeout_s=10):
    return [finding.problem for finding in check_adapter(adapter, timeout_s) if finding.problem]


def test_the_replay_adapter_conforms(tmp_path):
    assert (
        problems(open_adapter("replay", {"trace": str(write_trace(tmp_path / "t.csv", noisy_trace()))})) == []
    )


@pytest.mark.parametrize(
    ("method", "fault", "problem"),
    [
        ("beamform", lambda arm, *_: [Reading(arm.ap, None, 5.0)], "0 readings of"),
        ("beamform", lambda *_: [Reading(ap, None, 70.0, "rssi") for ap in "ab"], "70.0 is no rssi"),
        ("beamform", lambda *_: [Reading(ap, None, float("nan")) for ap in "ab"], "changes on its way"),
        ("beamform", lambda *_: time.sleep(0.1) or [], "allowed"),
        ("associate", lambda *_: None, "associate accepted it"),
        ("associate", lambda *_: None, "the next round says None"),
        ("begin_round", lambda: Tick(-time.monotonic()), "times were"),
        ("radio", lambda: Radio(RADIO.arms, live=True), "no probe with a cost_ms"),
        ("close", lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_broken_promise_is_found(method, fault, problem):
    adapter = FakeRadio(RADIO, {"a": 5.0, "b": None}, rounds=20)
    setattr(adapter, method, fault)
    assert any(problem in found for found in problems(adapter, timeout_s=0.05))


def test_an_unknown_adapter_or_option_is_named():
    with pytest.raises(InputError, match="unknown adapter 'repaly'; did you mean 'replay'"):
        open_adapter("repaly", {})
    with pytest.raises(InputError, match="adapter replay: unknown key 'hold'; did you mean 'hold_s'"):
        open_adapter("replay", {"trace": "t.csv", "hold": 1})
