from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import make_trace, noisy_trace, play

from beamscout.adapters.replay.adapter import Emulator
from beamscout.lab.compare.tuning import tune_threshold
from beamscout.policy.errors import InputError
from beamscout.policy.mcs import RateTable
from beamscout.policy.radio import Arm


def really(trace, options, scan_cost=None, **setting):
    decisions = play(Emulator(trace, scan_cost), name="threshold", options=options, **setting)
    return sum(decision.goodput_mbps for decision in decisions) / trace.rounds


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10_000),
    arms=st.integers(1, 9),
    aps=st.integers(1, 9),
    slots=st.integers(1, 11),
    handover=st.sampled_from([0.0, 0.3, 1.0]),
    scan_cost=st.sampled_from([None, None, None, 0.0, 0.3, 1.0]),
    limit_mbps=st.sampled_from([0.0, 385.0, 2000.0, 4620.0, 5000.0]),
    wait_rounds=st.integers(1, 5),
    margin_db=st.sampled_from([0.0, 2.0, 6.0]),
)
def test_the_compiled_twin_equals_the_policy_in_the_real_round_to_the_last_bit(
    seed, arms, aps, slots, handover, scan_cost, limit_mbps, wait_rounds, margin_db
):
    rng = np.random.default_rng(seed)
    # Coarse values make ties, and some lie exactly on a threshold.
    snr_db = rng.choice([np.nan, np.nan, -3, 1, 2.6, 4.6, 9, 11, 17.6, 25], (60, arms))
    kinds = rng.integers(3, size=snr_db.shape).astype(np.uint8)
    trace = replace(
        make_trace(np.choose(kinds, [snr_db, snr_db - 70.6, snr_db * 5])),
        arms=tuple(Arm(f"ap{rng.integers(aps)}", sector) for sector in range(arms)),
        kinds=kinds,
    )
    options = {"limit_mbps": limit_mbps, "wait_rounds": wait_rounds, "margin_db": margin_db}
    setting = {"slots": slots, "handover": handover, "scan_cost": scan_cost}
    twin = tune_threshold(trace, RateTable(), fixed=options, **setting)
    assert twin == (options, really(trace, options, **setting))


def test_tuning_beats_the_defaults_and_keeps_what_is_fixed():
    trace = noisy_trace()
    free = tune_threshold(trace, RateTable(), slots=20)
    held = tune_threshold(trace, RateTable(), slots=20, fixed={"wait_rounds": 7})
    assert held.options["wait_rounds"] == 7
    assert really(trace, free.options, slots=20) == free.goodput_mbps > held.goodput_mbps
    assert held.goodput_mbps > really(trace, {"wait_rounds": 7}, slots=20)


def test_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="did you mean 'margin_db'"):
        tune_threshold(noisy_trace(), RateTable(), slots=10, fixed={"margin": 1})
