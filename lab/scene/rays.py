"""The paths from each AP to a client: the direct one, and one off each wall by the image method."""

from typing import NamedTuple

import numpy as np

from beamscout.lab.scene.floor import Floats

PATHS = 5
"""Direct, then off the walls at x = 0, x = length, y = 0 and y = width."""

_MIRROR = np.array([(1, 1), (-1, 1), (-1, 1), (1, -1), (1, -1)])
_FAR_WALL = np.array([(0, 0), (0, 0), (1, 0), (0, 0), (0, 1)])
_TINY_M = 1e-9


class Rays(NamedTuple):
    """Seen from above. Each array is samples x APs x paths, and the unit vectors have a last axis of 2."""

    length_m: Floats
    last_leg_m: Floats
    """From the client to the wall; for the direct path, to the AP."""
    departure: Floats
    """The unit vector along which the path leaves the AP."""
    arrival: Floats
    """The unit vector from the client back along the path."""


def trace_rays(size_m: Floats, aps: Floats, client: Floats) -> Rays:
    """For a room of `size_m`, APs x 2 and samples x 2 positions."""
    walls = _FAR_WALL * size_m
    to_image = aps[:, None] * _MIRROR + 2 * walls - client[:, None, None]
    length_m = np.maximum(np.hypot(to_image[..., 0], to_image[..., 1]), _TINY_M)
    last_leg_m = length_m.copy()
    for path, axis in enumerate((0, 0, 1, 1), start=1):
        to_wall_m = np.abs(walls[path, axis] - client[:, axis, None])
        last_leg_m[..., path] *= to_wall_m / np.maximum(np.abs(to_image[..., path, axis]), _TINY_M)
    arrival = to_image / length_m[..., None]
    return Rays(length_m, last_leg_m, -arrival * _MIRROR, arrival)
