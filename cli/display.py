"""Decisions and summaries, for people and for programs."""

from typing import TYPE_CHECKING

import msgspec

from beamscout.policy.decision import Decision

if TYPE_CHECKING:
    from beamscout.lab.replay import Summary

HEADING = f"{'round':>6}  {'position (m)':12}  {'plays':10} {'MCS':>3} {'Mbit/s':>7}  why"


def printable(text: str) -> str:
    """Names come from the air: a control character in one must not reach the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def decision_line(decision: Decision) -> str:
    """One line under `HEADING`. `>` marks a handover, and Mbit/s is goodput."""
    place = "{:5.1f},{:5.1f}".format(*decision.position) if decision.position else "-"
    arm = decision.ap if decision.sector is None else f"{decision.ap}/{decision.sector}"
    return printable(
        f"{decision.round:6}  {place:12} {'>' if decision.handover else ' '}{arm:10} {decision.mcs:3} "
        f"{decision.goodput_mbps:7.0f}  {'dry run: ' * decision.dry_run}{decision.reason}"
    )


class Printer:
    """Prints decisions as they come. Once a second client turns up, each line says whose it is."""

    def __init__(self, json: bool) -> None:
        self._json = json
        self._clients: set[str] = set()

    def __call__(self, decision: Decision) -> None:
        if self._json:
            print(as_json(decision), flush=True)
            return
        if not self._clients:
            print(HEADING)
        if len(self._clients) < 2:
            self._clients.add(decision.client)
        whose = f"  [{printable(decision.client)}]" if len(self._clients) > 1 else ""
        print(decision_line(decision) + whose, flush=True)


def summary_text(summary: "Summary") -> str:
    rows = {}
    if summary.source:
        unsaid = summary.synthetic and "synthetic" not in summary.source
        rows["trace"] = printable(summary.source) + (" (synthetic)" if unsaid else "")
    rows["policy"] = summary.policy
    rows["rounds"] = f"{summary.rounds:,}"
    rows["goodput"] = f"{summary.goodput_mbps:,.0f} Mbit/s"
    if summary.share_of_genie is not None:
        rows["genie"] = f"{summary.genie_mbps:,.0f} Mbit/s, knowing every rate for free"
        rows["share of genie"] = f"{summary.share_of_genie:.3f}"
    rows["probes"] = f"{summary.probes_per_round:.2f} a round"
    rows["handovers"] = f"{summary.handovers:,}"
    if summary.held or summary.expired:
        rows["gaps in trace"] = f"{summary.held:,} values held, {summary.expired:,} counted as not heard"
    return "\n".join(f"{name:15} {value}" for name, value in rows.items())
