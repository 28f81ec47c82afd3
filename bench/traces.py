"""Goodput on the reference traces, as a share of the genie's"""

from pathlib import Path

from beamscout.adapters.replay.adapter import Emulator
from beamscout.adapters.replay.load import load_trace
from beamscout.lab.replay import decisions, genie_mbps
from beamscout.policy.mcs import RateTable
from beamscout.policy.radio import ArmMode
from beamscout.policy.round import Client
from beamscout.policy.settings import PolicySettings
from bench.measure import show

SETTINGS: dict[str, tuple[ArmMode, int]] = {
    "hall": ("ap", 12),
    "blockage": ("ap", 10),
    "drive": ("beam", 100),
}


def run(traces: Path | None) -> None:
    if traces is None:
        print("  skipped: give TRACES=FOLDER")
        return
    rates = RateTable()
    for name, (arms, slots) in SETTINGS.items():
        trace = load_trace(traces / f"{name}.csv.gz", arms=arms)
        genie = genie_mbps(trace, rates)
        show(f"{name}: genie", genie.mean(), "Mbit/s")
        for handover in (0, 0.25) if arms == "ap" else (0,):
            client = Client("bench", PolicySettings("cba", slots, handover), rates)
            goodput = sum(decision.goodput_mbps for decision in decisions(Emulator(trace), client))
            show(f"{name}: cba, K = {slots}, H = {handover}", goodput / genie.sum(), "")
