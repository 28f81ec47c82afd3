"""Decisions and summaries, for people and for programs."""

from typing import TYPE_CHECKING

import msgspec

from beamscout.policy.decision import Decision

if TYPE_CHECKING:
    from beamscout.lab.replay import JointSummary, Summary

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
    # That module loads numpy, which `subscribe` has no use for.
    from beamscout.lab.replay import JointSummary

    joint = summary if isinstance(summary, JointSummary) else None
    rows = {}
    if summary.source:
        unsaid = summary.synthetic and "synthetic" not in summary.source
        rows["trace"] = printable(summary.source) + (" (synthetic)" if unsaid else "")
    rows["policy"] = summary.policy
    rows["rounds"] = f"{summary.rounds:,}"
    rows["goodput"] = f"{summary.goodput_mbps:,.0f} Mbit/s"
    if joint:
        rows["policy"] += "" if joint.balance_load else ", blind to load"
        rows["rounds"] += f", of {len(joint.clients):,} clients together"
        rows["goodput"] += " a client"
        rows["total goodput"] = f"{joint.total_goodput_mbps:,.0f} Mbit/s"
        if joint.jain_index is not None:
            rows["Jain's index"] = f"{joint.jain_index:.3f}"
    if summary.share_of_genie is not None:
        rows["genie"] = f"{summary.genie_mbps:,.0f} Mbit/s, knowing every rate for free"
        rows["genie"] += " and sharing no AP" if joint else ""
        rows["share of genie"] = f"{summary.share_of_genie:.3f}"
    rows["probes"] = f"{summary.probes_per_round:.2f} a round"
    rows["handovers"] = f"{summary.handovers:,}"
    if summary.held or summary.expired:
        rows["gaps in trace"] = f"{summary.held:,} values held, {summary.expired:,} counted as not heard"
    lines = [f"{name:15} {value}" for name, value in rows.items()]
    return "\n".join([*lines, "", *_client_table(joint)] if joint else lines)


def _client_table(summary: "JointSummary") -> list[str]:
    width = max(len(printable(name)) for name in ("client", *summary.clients))
    return [f"{'client':{width}}    rounds  Mbit/s   genie  probes  handovers"] + [
        f"{printable(name):{width}} {own.rounds:9,} {own.goodput_mbps:7,.0f} {own.genie_mbps:7,.0f} "
        f"{own.probes_per_round:7.2f} {own.handovers:10,}"
        for name, own in summary.clients.items()
    ]
