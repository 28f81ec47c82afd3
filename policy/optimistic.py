"""The paper's Algorithm 4: plan each round on optimistic distributions, learned per context."""

import math
from collections import OrderedDict
from collections.abc import Hashable, Sequence

import numpy as np

from beamscout.policy import greedy
from beamscout.policy.compiled import Floats, Ints, kernel
from beamscout.policy.context import parse_context
from beamscout.policy.interface import Deciding, Play, Policy, Setup, Situation
from beamscout.policy.radio import Arm

_MOST_COUNTS = 4_000_000
"""32 MB. Beyond it, the context visited longest ago is forgotten."""


@kernel
def optimistic_cdf(counts: Floats, arms: Ints, t: int) -> Floats:
    """The paper's lower bound on each arm's CDF: max(F(y) - sqrt(3 ln t / 2n), 0), and 1 at the top."""
    cdf = np.ones((len(arms), counts.shape[1]))
    for row in range(len(arms)):
        n = 0.0
        for j in range(counts.shape[1]):
            n += counts[arms[row], j]
        radius = math.sqrt(3 * math.log(t) / (2 * n))
        below = 0.0
        for j in range(counts.shape[1] - 1):
            below += counts[arms[row], j]
            cdf[row, j] = max(below / n - radius, 0.0)
    return cdf


@kernel
def _first_unseen(counts: Floats, arms: Ints) -> int:
    for arm in arms:
        n = 0.0
        for j in range(counts.shape[1]):
            n += counts[arm, j]
        if n == 0:
            return int(arm)
    return -1


class OptimisticLearner(Policy):
    """Counts what each arm showed in each context. A subclass says how to plan on that."""

    def __init__(self, setup: Setup) -> None:
        self._top_mbps = setup.rates.mbps[-1]
        self._levels = np.array(setup.rates.mbps) / self._top_mbps
        self._context_text = setup.settings.context
        self._context = parse_context(self._context_text)
        self._arms: Sequence[Arm] = ()
        self._counts: OrderedDict[Hashable, Floats] = OrderedDict()
        self._t = 1

    def set_arms(self, arms: Sequence[Arm]) -> None:
        old = {arm: index for index, arm in enumerate(self._arms)}
        kept = [index for index, arm in enumerate(arms) if arm in old]
        for context, counts in list(self._counts.items()):
            self._counts[context] = np.zeros((len(arms), len(self._levels)))
            self._counts[context][kept] = counts[[old[arms[index]] for index in kept]]
        self._arms = arms
        self._context = parse_context(self._context_text, any(arm.sector is not None for arm in arms))

    def decide(self, now: Situation) -> Deciding:
        counts = self._counts_here(now)
        unseen = _first_unseen(counts, now.usable)
        if unseen >= 0:
            return Play(unseen, "no probe: trying an arm not yet played here")
        cdf = optimistic_cdf(counts, now.usable, self._t)
        means = greedy.arm_means(self._levels, cdf)
        order = greedy.greedy_order(self._levels, cdf, means, min(len(cdf), now.prices.slots - 1))
        return (yield from self._probe_and_play(now, cdf, means, order))

    def learn(self, now: Situation) -> None:
        counts = self._counts_here(now)
        for arm, level in now.levels.items():
            counts[arm, level] += 1
        self._t += 1

    def _probe_and_play(self, now: Situation, cdf: Floats, means: Floats, order: Ints) -> Deciding:
        """Rows of `cdf` and `means`, and the entries of `order`, count along `now.usable`."""
        raise NotImplementedError

    def _counts_here(self, now: Situation) -> Floats:
        context = None if now.position is None else self._context(now.position)
        counts = self._counts.get(context)
        if counts is None:
            counts = self._counts[context] = np.zeros((len(self._arms), len(self._levels)))
            while len(self._counts) > max(1, _MOST_COUNTS // counts.size):
                self._counts.popitem(last=False)
        self._counts.move_to_end(context)
        return counts

    def _best_arm(self, now: Situation, means: Floats) -> int:
        """The paper's Observation 1: by rate if probed, else by mean. A tie goes to the probed arm."""
        if not now.levels:
            return int(now.usable[means.argmax()])
        worth = np.full(len(self._arms), -1.0)
        worth[now.usable] = means
        for arm, level in now.levels.items():
            if worth[arm] > -1:
                worth[arm] = self._levels[level] + greedy.TOLERANCE
        return int(worth.argmax())


class Cba(OptimisticLearner):
    """Adaptive probing: Algorithm 3 decides after each probe whether to go on."""

    def _probe_and_play(self, now: Situation, cdf: Floats, means: Floats, order: Ints) -> Deciding:
        stop, go = greedy.stopping_values(self._levels, cdf, means, order, now.prices.slots)
        k = best = 0
        while go[k, best] > stop[k, best] + greedy.TOLERANCE:
            arm = int(now.usable[order[k]])
            yield arm
            k, best = k + 1, max(best, now.levels.get(arm, 0))
        reason = f"{_after(k)}: {stop[k, best] * self._top_mbps:.0f} Mbit/s hoped for"
        if k < len(order):
            reason += f", {go[k, best] * self._top_mbps:.0f} from {'another' if k else 'probing'}"
        return Play(self._best_arm(now, means), reason)


class Cbna(OptimisticLearner):
    """Non-adaptive probing: Algorithm 2 fixes the set beforehand."""

    def _probe_and_play(self, now: Situation, cdf: Floats, means: Floats, order: Ints) -> Deciding:
        values = greedy.prefix_values(self._levels, cdf, means, order, now.prices.slots)
        k = greedy.best_prefix(values)
        for row in order[:k]:
            yield int(now.usable[row])
        reason = f"{_after(k)}, as planned: {values[k] * self._top_mbps:.0f} Mbit/s hoped for"
        return Play(self._best_arm(now, means), reason)


def _after(probes: int) -> str:
    return f"stopped after {probes} probe{'s' * (probes > 1)}" if probes else "no probe"
