"""95 % confidence intervals that do not shrink to nothing when every seed gives the same run."""

import math

from scipy.special import stdtrit

from beamscout.policy.compiled import Floats

BATCHES = 10
"""Few and long, because neighbouring rounds are far from independent."""
FEWEST_ROUNDS = 20 * BATCHES


def half_width(batches: Floats, rounds: int, own_walks: bool) -> float | None:
    """For the mean of a table of seeds x consecutive batches of rounds. None where it cannot be told.

    Seeds with `own_walks` are independent trials. Others share one recording, so that their spread misses
    how another recording would differ; the spread between batches stands in for that, and the two add up.
    """
    seeds = len(batches)
    of_seeds = float(batches.mean(axis=1).var(ddof=1)) / seeds if seeds > 1 else 0.0
    if own_walks and seeds > 1:
        return _student(of_seeds, seeds - 1)
    if rounds < FEWEST_ROUNDS:
        return None
    of_time = float(batches.mean(axis=0).var(ddof=1)) / BATCHES
    if not (variance := of_time + of_seeds):
        return 0.0
    # Welch and Satterthwaite's degrees of freedom for a sum of variances.
    freedom = 1 / ((of_time / variance) ** 2 / (BATCHES - 1) + (of_seeds / variance) ** 2 / max(seeds - 1, 1))
    return _student(variance, freedom)


def _student(variance: float, freedom: float) -> float:
    return float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
