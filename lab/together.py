"""Clients' traces replayed at once, with each AP's rate divided among those who play it."""

from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from msgspec.structs import replace

from beamscout.adapters.replay.adapter import Emulator
from beamscout.adapters.replay.trace import Trace
from beamscout.lab.replay import JointSummary, Summary, decisions, summarise
from beamscout.policy.decision import Decision, Tally
from beamscout.policy.interface import make_policy
from beamscout.policy.load import Load
from beamscout.policy.mcs import RateTable
from beamscout.policy.round import Client
from beamscout.policy.settings import PolicySettings

_ABSENT_AFTER = 5
"""A client whose next round is more than this many of its usual rounds away has left in between."""


class Together:
    """One run of any number of clients, by name. Their policies share `common`."""

    def __init__(
        self,
        radios: Mapping[str, Emulator],
        settings: PolicySettings,
        rates: RateTable,
        common: dict[str, Any],
        *,
        balance: bool = True,
    ) -> None:
        self._policy, self._rates, self._load = settings.name, rates, Load(balance)
        self._traces = {name: radio.trace for name, radio in radios.items()}
        self._runs: dict[str, Iterator[Decision]] = {}
        for number, (name, radio) in enumerate(radios.items()):
            if radio.trace.truth:
                common["truth"] = radio.trace.truth
            # With one seed, policies that choose at random would all choose the same AP.
            policy = make_policy(replace(settings, seed=settings.seed + number), rates, common)
            self._runs[name] = decisions(radio, Client(name, settings, rates, policy=policy, load=self._load))
        self._tallies = {name: Tally() for name in radios}
        self._all = Tally()
        self._times, self._sum_of_totals_mbps = 0, 0.0

    def rounds(self) -> Iterator[list[Decision]]:
        """For each time at which a round begins, the decisions of the clients that have one then.

        They choose one after another, and the rates are divided once all have chosen.
        """
        present_mbps: dict[str, float] = {}
        events = merge(*(_events(name, trace) for name, trace in self._traces.items()))
        for _, at_once in groupby(events, itemgetter(0)):
            made = []
            for _, plays, name in at_once:
                if plays:
                    made.append(next(self._runs[name]))
                else:
                    self._load.leave(name)
                    del present_mbps[name]
            for decision in made:
                self._settle(decision)
                present_mbps[decision.client] = decision.goodput_mbps
            if made:
                self._times += 1
                self._sum_of_totals_mbps += sum(present_mbps.values())
                yield made

    def summary(self) -> Summary:
        """Of the rounds so far: a `JointSummary` unless the run has just one client."""
        each = {
            name: summarise(self._policy, tally, self._traces[name], self._rates)
            for name, tally in self._tallies.items()
            if tally.rounds or len(self._tallies) == 1
        }
        if len(self._tallies) == 1:
            return each.popitem()[1]
        whole, traces = self._all, list(self._traces.values())
        genie = sum((own.genie_mbps or 0) * own.rounds for own in each.values()) / max(whole.rounds, 1)
        return JointSummary(
            policy=self._policy,
            rounds=whole.rounds,
            goodput_mbps=whole.goodput_mbps,
            probes_per_round=whole.probes_per_round,
            handovers=whole.handovers,
            source=traces[0].source,
            synthetic=any(trace.synthetic for trace in traces),
            genie_mbps=genie,
            share_of_genie=whole.goodput_mbps / genie if genie else None,
            held=sum(own.held for own in each.values()),
            expired=sum(own.expired for own in each.values()),
            total_goodput_mbps=self._sum_of_totals_mbps / max(self._times, 1),
            jain_index=_jain_index([own.goodput_mbps for own in each.values()]),
            balance_load=self._load.balance,
            clients=each,
        )

    def _settle(self, decision: Decision) -> None:
        """The client counted those who chose after it on the APs that they played before."""
        sharing = self._load.sharing(decision.client, decision.ap) if decision.mbps else 1
        if sharing != decision.sharing:
            decision.goodput_mbps *= decision.sharing / sharing
            decision.sharing = sharing
        decision.seq = self._all.rounds + 1
        self._all.add(decision)
        self._tallies[decision.client].add(decision)


def _events(name: str, trace: Trace) -> Iterator[tuple[float, bool, str]]:
    """When the client plays (true), and when it leaves (false, which sorts first)."""
    gaps_s = np.diff(trace.time_s)
    usual_s = float(np.median(gaps_s)) if len(gaps_s) else 0.0
    for row in range(trace.rounds):
        time_s = trace.time_s.item(row)
        yield time_s, True, name
        if row == len(gaps_s) or gaps_s.item(row) > _ABSENT_AFTER * usual_s:
            # A little early, because times are rounded and the others' next round must not count it.
            yield max(time_s + 0.9 * usual_s, float(np.nextafter(time_s, np.inf))), False, name


def _jain_index(values: Sequence[float]) -> float | None:
    return sum(values) ** 2 / (len(values) * sum(value**2 for value in values)) if any(values) else None
