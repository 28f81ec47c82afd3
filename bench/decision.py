"""One decision with its update, on the synthetic hall's 12 APs"""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from beamscout.adapters.replay.adapter import Emulator
from beamscout.adapters.replay.trace import Trace
from beamscout.lab.replay import decisions
from beamscout.lab.scene.generate import walk_trace
from beamscout.lab.scene.room import Room
from beamscout.policy.interface import NO_ARM, Situation
from beamscout.policy.mcs import RateTable
from beamscout.policy.rehearsal import rehearse
from beamscout.policy.round import Client
from beamscout.policy.settings import PolicySettings
from bench.measure import show, side_by_side

_RATES = RateTable()
_PEER = "Vowpal Wabbit, predict and learn"


def run(traces: Path | None) -> None:
    trace = walk_trace(Room(), rounds=12_000, round_ms=50)
    beams = walk_trace(Room(), rounds=2000, round_ms=50, arms="beam")
    cba, track = PolicySettings("cba", slots=12), PolicySettings("track", slots=12)
    rehearse(cba, _RATES)
    rehearse(track, _RATES)
    contenders: dict[str, Callable[[], float]] = {
        "cba": lambda: _policy_us(trace, cba),
        "track": lambda: _policy_us(trace, track),
        "track, the whole round with its emulated probes": lambda: _round_us(trace, track),
        "track, 768 arms, K = 100": lambda: _policy_us(beams, PolicySettings("track", slots=100)),
    }
    try:
        import vowpalwabbit  # noqa: F401

        contenders[_PEER] = lambda: _vowpal_wabbit_us(trace)
    except ImportError:
        print("  Vowpal Wabbit is not installed, so there is no ratio; it comes with the extra [bench]")
    micros = side_by_side(contenders)
    for name, value in micros.items():
        show(name, value, "us", at_most=2000 if "768" in name else None)
    if _PEER in micros:
        show("cba / Vowpal Wabbit", micros["cba"] / micros[_PEER], "x", at_most=1)
        show("track / Vowpal Wabbit", micros["track"] / micros[_PEER], "x", at_most=2)


def _rounds(trace: Trace) -> list[tuple[float, tuple[float, float], list[float | None], list[int]]]:
    assert trace.positions is not None
    snr_db = [[None if np.isnan(value) else value for value in row] for row in trace.values.tolist()]
    levels = [[_RATES.level(value) for value in row] for row in snr_db]
    return list(zip(trace.time_s.tolist(), map(tuple, trace.positions.tolist()), snr_db, levels, strict=True))


def _policy_us(trace: Trace, settings: PolicySettings) -> float:
    """The policy alone, fed from lists, as the peer is."""
    client = Client("bench", settings, _RATES)
    client.set_radio(Emulator(trace).radio())
    policy, prices, usable, current = (
        client.policy,
        client.costs.prices(None),
        np.arange(len(trace.arms)),
        NO_ARM,
    )
    rounds, share = _rounds(trace), 1 / settings.slots
    started = time.perf_counter()
    for time_s, position, snr_db, levels in rounds:
        now = Situation(time_s, position, current, prices, usable)
        deciding = policy.decide(now)
        try:
            while True:
                arm = next(deciding)
                now.levels[arm], now.snr_db[arm] = levels[arm], snr_db[arm]
                now.spent += share
        except StopIteration as done:
            current = now.played = done.value.arm
        now.levels[current] = levels[current]
        policy.learn(now)
    return (time.perf_counter() - started) / trace.rounds * 1e6


def _round_us(trace: Trace, settings: PolicySettings) -> float:
    client = Client("bench", settings, _RATES)
    started = time.perf_counter()
    rounds = sum(1 for _ in decisions(Emulator(trace), client))
    return (time.perf_counter() - started) / rounds * 1e6


def _vowpal_wabbit_us(trace: Trace) -> float:
    """Epsilon-greedy with the 5 m cell as its one feature: the lightest contextual set-up it has."""
    from vowpalwabbit import Workspace

    workspace = Workspace(f"--cb_explore {len(trace.arms)} --epsilon 0.05 --quiet")
    rounds, rng = _rounds(trace), np.random.default_rng(0)
    explores = np.where(rng.random(trace.rounds) < 0.05, rng.integers(len(trace.arms), size=trace.rounds), -1)
    started = time.perf_counter()
    for (_, (x_m, y_m), _, levels), explore in zip(rounds, explores.tolist(), strict=True):
        features = f"| cell{x_m // 5:.0f}_{y_m // 5:.0f}"
        chances = workspace.predict(features)
        arm = chances.index(max(chances)) if explore < 0 else explore
        workspace.learn(f"{arm + 1}:{-_RATES.mbps[levels[arm]] / _RATES.mbps[-1]}:{chances[arm]} {features}")
    micros = (time.perf_counter() - started) / trace.rounds * 1e6
    workspace.finish()
    return micros
