import numpy as np
import pytest
from scipy.signal import lfilter

from beamscout.lab.compare.intervals import BATCHES, half_width


def coverage(seeds, of_seed, own_walks=False):
    """How often the interval holds the true mean, 0, of synthetic rounds with a memory of about 50."""
    rng = np.random.default_rng(0)
    hits = []
    for _ in range(600):
        rounds = lfilter([1], [1, -0.98], rng.normal(size=(seeds if own_walks else 1, 5000)))
        batches = rounds.reshape(len(rounds), BATCHES, -1).mean(axis=2) + rng.normal(0, of_seed, (seeds, 1))
        hits.append(abs(batches.mean()) <= half_width(batches, 5000, own_walks))
    return np.mean(hits)


@pytest.mark.parametrize(
    ("seeds", "of_seed", "own_walks"),
    [(1, 0, False), (3, 0, False), (5, 2, False), (3, 2, True), (1, 0, True)],
)
def test_intervals_cover_about_95_percent_also_for_one_seed_or_a_deterministic_policy(
    seeds, of_seed, own_walks
):
    assert 0.91 <= coverage(seeds, of_seed, own_walks) <= 0.98


def test_repeating_a_deterministic_run_does_not_narrow_its_interval():
    once = np.random.default_rng(0).normal(size=(1, BATCHES))
    assert half_width(once.repeat(50, axis=0), 5000, False) == pytest.approx(half_width(once, 5000, False))


def test_a_short_trace_gets_no_interval():
    assert half_width(np.ones((3, BATCHES)), 199, False) is None
