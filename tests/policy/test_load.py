from functools import partial

import numpy as np
import pytest
from support import FakeRadio, Scripted, noisy_trace, play

from beamscout.adapters.interface import carry_out
from beamscout.adapters.replay.adapter import Emulator
from beamscout.lab.replay import decisions
from beamscout.policy.interface import make_policy
from beamscout.policy.load import Load, LoadView, others_behind
from beamscout.policy.mcs import RateTable
from beamscout.policy.radio import Arm, Radio
from beamscout.policy.round import Client
from beamscout.policy.settings import PolicySettings

ARMS = (Arm("a"), Arm("b"))
SETTINGS, RATES = PolicySettings(), RateTable()


def crowded(**ap_of):
    load = Load()
    for client, ap in ap_of.items():
        load.join(client, ap)
    return load


def steer(load, snr_db, policy=None, radio=None, **more):
    client = Client("me", SETTINGS, RATES, policy=policy, load=load)
    return client, list(decisions(FakeRadio(radio or Radio(ARMS), snr_db, **more), client))


def test_an_ap_is_worth_less_for_each_other_client_and_its_sectors_alike():
    arms = (Arm("a", 0), Arm("a", 1), Arm("b", 0), Arm("c", 0))
    shares = LoadView(crowded(x="a", y="a", z="b", me="c", far="d"), "me", arms).shares()
    assert 0 < shares[0] == shares[1] < shares[2] < shares[3] == 1
    assert [others_behind(share) for share in shares.tolist()] == [2, 2, 1, 0]


def test_goodput_is_divided_until_the_other_leaves_but_the_rate_is_not():
    load = crowded(x="a")
    shared = steer(load, {"a": 20}, Scripted(([], [0])))[1][-1]
    load.leave("x")
    load.leave("a stranger")
    alone = steer(load, {"a": 20}, Scripted(([], [0])))[1][-1]
    assert [(d.sharing, d.mbps, d.goodput_mbps) for d in (shared, alone)] == [
        (2, 4620, 2310),
        (1, 4620, 4620),
    ]


@pytest.mark.parametrize(
    "how",
    [
        {"snr_db": {"a": -20}},
        {"snr_db": {"a": 20}, "refusing": ["a"]},
        {"snr_db": {"a": 20}, "radio": Radio(ARMS[:1], dry_run=True)},
    ],
    ids=["dead", "refused", "dry run"],
)
def test_a_client_that_sends_nothing_loads_no_ap(how):
    load = crowded(me="a")
    steer(load, policy=Scripted(([], [0])), **{"radio": Radio(ARMS[:1]), **how})
    assert load.sharing("x", "a") == 1


def test_a_client_whose_radio_has_lost_its_arms_loads_no_ap():
    load = Load()
    client, _ = steer(load, {"a": 20}, Scripted(([], [0])))
    assert load.sharing("x", "a") == 2
    client.set_radio(Radio(()))
    assert load.sharing("x", "a") == 1


def test_track_avoids_a_busy_ap_and_says_so_unless_it_is_made_blind():
    load, snr_db = Load(), {"a": 25, "b": 15}
    client, made = steer(load, snr_db, rounds=200)
    assert made[-1].ap == "a"
    load.join("x", "a")
    load.join("y", "a")
    made = list(decisions(FakeRadio(Radio(ARMS), snr_db, rounds=50), client))
    assert made[-1].ap == "b"
    assert "because of load: a (" in made[-1].reason and "shared with 2 others" in made[-1].reason
    assert "shared with 2 others" in client.policy.opinions()[Arm("a")].why
    load.balance = False
    last = list(decisions(FakeRadio(Radio(ARMS), snr_db, rounds=50), client))[-1]
    assert (last.ap, last.sharing, "load" in last.reason) == ("a", 3, False)


def test_clients_on_other_aps_change_no_decision():
    trace = noisy_trace()
    client = Client("test", SETTINGS, RATES, load=crowded(x="elsewhere"))
    assert list(decisions(Emulator(trace), client)) == play(trace)


@pytest.mark.parametrize("order", ["lockstep", "shuffled"])
def test_equal_clients_whose_rounds_interleave_spread_out_and_stay(order):
    load, common, rng = Load(), {}, np.random.default_rng(0)
    radio = Radio(tuple(Arm(ap) for ap in "abcd"))
    players = []
    for number in range(12):
        policy = make_policy(SETTINGS, RATES, common)
        client = Client(str(number), SETTINGS, RATES, policy=policy, load=load)
        client.set_radio(radio)
        players.append((client, FakeRadio(radio, dict.fromkeys("abcd", 25), rounds=200)))
    made = [interleaved(players, rng.shuffle if order == "shuffled" else list) for _ in range(200)]
    assert [load.sharing("newcomer", ap) for ap in "abcd"] == [4] * 4
    assert max(d.sharing for each in made[20:] for d in each) <= 4
    assert sum(d.handover for each in made[100:] for d in each) <= 12


def test_clients_that_probe_at_once_do_not_all_flee_to_the_same_ap():
    class Fleeing(Scripted):
        def decide(self, now):
            self.script = [([1], [0] if now.shares is None else [int(now.shares[1] > now.shares[0])])]
            return super().decide(now)

    load, players = crowded(w="a", x="a", y="a", z="a"), []
    for name in "wxyz":
        client, radio = Client(name, SETTINGS, RATES, policy=Fleeing(), load=load), Radio(ARMS)
        client.set_radio(radio)
        players.append((client, FakeRadio(radio, {"a": 20, "b": 20})))
        players[-1][1].ap = "a"
    made = interleaved(players, list)
    assert [(d.ap, d.sharing, d.probe_count) for d in made] == [("b", 2, 1)] * 2 + [("a", 2, 1)] * 2
    assert made[-1].reason.startswith("chose again")


def interleaved(players, shuffle):
    """One round of each client. All begin before any command is answered."""
    waiting, made = [], []
    for client, radio in players:
        round_ = client.round(radio.begin_round())
        waiting.append((round_, partial(carry_out, radio), next(round_)))
    while waiting:
        shuffle(waiting)
        round_, answer, command = waiting.pop(0)
        try:
            waiting.append((round_, answer, round_.send(answer(command))))
        except StopIteration as done:
            made.append(done.value)
    return made
