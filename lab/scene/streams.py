"""A random stream for each part of a scene, so that changing one part leaves the others as they were."""

from enum import IntEnum

import numpy as np

from beamscout.policy.errors import InputError


class Stream(IntEnum):
    CLIENT = 0
    WALKER = 1
    SHADOWING = 2
    NOISE = 3
    SURVEY = 4


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be 0 or more")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, index)))
