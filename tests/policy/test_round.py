import pytest
from support import FakeRadio, Scripted, make_trace, play

from beamscout.policy.mcs import RateTable
from beamscout.policy.radio import Arm, Associate, Outcome, Probe, Radio, Reading, Tick
from beamscout.policy.round import Client, drive
from beamscout.policy.settings import PolicySettings

ABC = (Arm("a"), Arm("b"), Arm("c"))
SNR = {"a": 20.0, "b": 10.0, "c": None}


def test_goodput_pays_for_probes_and_handovers_but_not_in_the_first_round():
    script = Scripted(([0, 1], [0]), ([], [0]), ([0], [1]), ([0, 1, 2], [0]))
    result = play(make_trace([[20, 10, 0]] * 4), script, slots=4, handover=0.5)
    assert [d.goodput_mbps for d in result] == [4620 / 2, 4620, 2310 / 4, 0]
    assert [d.handover for d in result] == [False, False, True, True]
    assert [(d.round, d.seq) for d in result] == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_a_change_of_sector_is_no_handover():
    radio = FakeRadio(Radio((Arm("a", 3), Arm("a", 7))), SNR, rounds=2)
    second = play(radio, Scripted(([], [0]), ([], [1])), handover=0.5)[1]
    assert (second.sector, second.handover, second.goodput_mbps) == (7, False, 4620)


def test_a_policy_sees_the_snr_of_what_it_probed_and_only_the_level_of_what_it_played():
    script = Scripted(([1], [0]))
    play(make_trace([[20, 10, 5]]), script)
    assert script.seen[0].snr_db == {1: 10}
    assert script.seen[0].levels == {0: 11, 1: 7}


def test_a_probe_that_measures_several_arms_is_paid_once():
    radio = FakeRadio(Radio(ABC, (Probe("scan", (0, 1, 2), share=0.3),)), SNR, rounds=1)
    [decision] = play(radio, Scripted(([0, 1, 2], [0])))
    assert radio.calls == [("beamform", "a", "scan"), ("associate", "a")]
    assert [(p.ap, p.snr_db) for p in decision.probes] == [("a", 20), ("b", 10), ("c", None)]
    assert (decision.probe_count, decision.goodput_mbps) == (1, pytest.approx(4620 * 0.7))


def test_the_current_ap_is_probed_the_cheap_way():
    probes = (Probe("scan", (0, 1, 2), share=0.3), Probe("link", (0,), share=0, linked_only=True))
    result = play(FakeRadio(Radio(ABC, probes), SNR, rounds=2), Scripted(([0], [0])))
    assert [d.probe_share for d in result] == [0.3, 0]


def test_a_failed_probe_costs_airtime_but_is_not_mistaken_for_silence():
    script = Scripted(([1, 2], [0]))
    [decision] = play(FakeRadio(Radio(ABC), SNR, rounds=1, unmeasurable="b"), script)
    assert script.seen[0].snr_db == {2: None}
    assert [p.error for p in decision.probes] == ["busy", None]
    assert decision.probe_share == pytest.approx(0.2)


def test_a_loud_ap_that_refuses_is_left_in_the_same_round_and_tried_ever_more_rarely():
    radio = FakeRadio(Radio(ABC), SNR, rounds=200, refusing="a")
    result = play(radio, Scripted(([], [0, 1])))
    assert {(d.ap, d.linked) for d in result} == {("b", True)}
    assert [d.round for d in result if "a did not associate (status 1)" in d.reason] == [
        0,
        4,
        12,
        28,
        60,
        124,
    ]


def test_a_round_in_which_every_ap_refuses_earns_nothing_and_the_next_tries_again():
    radio = FakeRadio(Radio(ABC), SNR, rounds=2, refusing="abc")
    result = play(radio, Scripted(([], [0, 1, 2])))
    assert [(d.linked, d.goodput_mbps, d.handover) for d in result] == [(False, 0, False)] * 2
    assert ("associate", "a") in radio.calls[3:]


def live_client(script):
    client = Client("test", PolicySettings(), RateTable(), policy=script)
    client.set_radio(Radio(ABC, (Probe("scan", (0, 1, 2), cost_ms=100),), live=True, handover_ms=400))
    return client


def answering(scan_ms, associate_ms, age_ms=0):
    def answer(command):
        reading = Reading(command.arm.ap, None, -53, "rssi", age_ms=age_ms)
        return Outcome((reading,), None, associate_ms if isinstance(command, Associate) else scan_ms)

    return answer


def test_a_live_radio_is_charged_what_was_measured():
    decision = drive(live_client(Scripted(([0], [0]))).round(Tick(0)), answering(250, 500))
    assert (decision.probe_share, decision.handover_share, decision.goodput_mbps) == (0.25, 0.5, 4620 / 4)
    assert decision.probes[0].kind == "rssi"


def test_a_live_radios_prices_and_round_length_follow_the_measured_durations():
    client = live_client(Scripted(([0], [0])))
    for number in range(60):
        drive(client.round(Tick(number)), answering(600, 1400))
    prices = client.costs.prices(None)
    assert client.costs.round_ms == pytest.approx(4000, rel=0.01)
    assert (prices.probe[1], prices.handover) == pytest.approx((0.15, 0.35), rel=0.01)


def test_rejoining_after_a_probe_that_dropped_the_link_is_part_of_that_probes_price():
    client = live_client(Scripted(([1], [0])))
    for number in range(60):
        drive(client.round(Tick(number, ap="a")), answering(100, 400))
    assert client.costs.prices("a").probe[1] * client.costs.round_ms == pytest.approx(500, rel=0.01)


def test_a_stale_reading_is_not_learned_from():
    script = Scripted(([1], [0]))
    decision = drive(live_client(script).round(Tick(0)), answering(1, 1, age_ms=20_000))
    assert script.seen[0].levels == {}
    assert decision.probes[0].error == "no fresh reading"
