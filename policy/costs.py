"""What probes and handovers cost: set by K and H on an emulated radio, measured on a live one."""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from beamscout.policy.durable import Amount, Part, Parts, head_of, pack
from beamscout.policy.radio import Probe, Radio

SHORTEST_ROUND_MS = 100.0
_SMOOTHING = 0.2
"""The weight of the newest duration in a running mean."""


@dataclass(frozen=True, slots=True)
class Prices:
    """Costs as parts of a round, given the AP that the client is associated with."""

    probe: NDArray[np.float64]
    """For each arm, the cost of the cheapest probe that measures it."""
    group: NDArray[np.int64]
    """Arms with the same number here are measured by the same probe, and paid for once."""
    via: tuple[Probe | None, ...]
    """That probe, where the radio lists one."""
    handover: float
    slots: int
    """The paper's K; on a live radio, how many typical probes fit into a round."""


class _Measured(Struct):
    probe_ms: dict[str, Amount]
    handover_ms: Amount | None


class Costs:
    """Keeps the prices of one client's radio."""

    def __init__(self, slots: int, handover: float, round_ms: float | None = None) -> None:
        self._slots = slots
        self._handover = handover
        self._fixed_round_ms = round_ms
        self._radio = Radio(())
        self._probe_ms: dict[str, float] = {}
        self._handover_ms: float | None = None
        self._prices: dict[str | None, Prices] = {}

    def set_radio(self, radio: Radio) -> None:
        self._radio = radio
        self._probe_ms = {probe.name: self._probe_ms.get(probe.name, probe.cost_ms) for probe in radio.probes}
        self._prices.clear()

    @property
    def handover_ms(self) -> float:
        return self._radio.handover_ms if self._handover_ms is None else self._handover_ms

    @property
    def round_ms(self) -> float:
        """A live round's length: unless it is set, the dearest probe and a handover fill half of it."""
        dearest_ms = max(self._probe_ms.values(), default=0.0)
        return self._fixed_round_ms or max(SHORTEST_ROUND_MS, 2 * (dearest_ms + self.handover_ms))

    def measured_probe(self, name: str, took_ms: float) -> None:
        if name in self._probe_ms:
            self._probe_ms[name] += _SMOOTHING * (took_ms - self._probe_ms[name])
            self._prices.clear()

    def measured_handover(self, took_ms: float) -> None:
        self._handover_ms = self.handover_ms + _SMOOTHING * (took_ms - self.handover_ms)
        self._prices.clear()

    def hand_over(self, whole: bool) -> dict[str, Part]:
        """Nothing on an emulated radio, whose costs say nothing about a live one."""
        return {"costs": pack(_Measured(self._probe_ms, self._handover_ms))} if self._radio.live else {}

    def take_back(self, parts: Parts) -> None:
        if "costs" in parts:
            measured = head_of(parts["costs"], _Measured)
            self._probe_ms, self._handover_ms = measured.probe_ms, measured.handover_ms

    def prices(self, ap: str | None) -> Prices:
        """The prices while associated with `ap`."""
        if ap not in self._prices:
            if len(self._prices) >= 64:
                self._prices.clear()
            self._prices[ap] = self._price(ap)
        return self._prices[ap]

    def _price(self, ap: str | None) -> Prices:
        radio, round_ms = self._radio, self.round_ms
        cost = np.full(len(radio.arms), 1 / self._slots)
        group = np.arange(len(radio.arms), dtype=np.int64)
        via: list[Probe | None] = [None] * len(radio.arms)
        for number, probe in enumerate(radio.probes, start=len(radio.arms)):
            if probe.linked_only and radio.arms[probe.arms[0]].ap != ap:
                continue
            if radio.live:
                share = self._probe_ms[probe.name] / round_ms
            else:
                share = 1 / self._slots if probe.share is None else probe.share
            for arm in probe.arms:
                if via[arm] is None or share < cost[arm]:
                    cost[arm], group[arm], via[arm] = share, number, probe
        if not radio.live:
            return Prices(cost, group, tuple(via), self._handover, self._slots)
        typical = max(float(cost.mean()), 1e-3)
        return Prices(cost, group, tuple(via), self.handover_ms / round_ms, max(1, round(1 / typical)))
