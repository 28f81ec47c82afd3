"""Where things stand in a room: its APs, its pillars, and the locations that people walk between."""

import numpy as np
from numpy.typing import NDArray

from beamscout.lab.scene.room import Room
from beamscout.policy.errors import InputError

Floats = NDArray[np.float64]

BODY_RADIUS_M = 0.2
_WALL_GAP_M = 0.1


def place_aps(room: Room) -> tuple[Floats, Floats]:
    """Each AP's x and y, and the direction it faces in radians."""
    size = np.array([room.length_m, room.width_m])
    if isinstance(room.aps, tuple | list):
        xy = np.array([(ap.x_m, ap.y_m) for ap in room.aps], dtype=np.float64)
        facing = [
            np.arctan2(dy, dx) if ap.facing_deg is None else np.radians(ap.facing_deg)
            for ap, (dx, dy) in zip(room.aps, size / 2 - xy, strict=True)
        ]
        return xy, np.array(facing)
    corners = _WALL_GAP_M + np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (size - 2 * _WALL_GAP_M)
    corner_m = np.concatenate([[0], np.abs(np.diff(corners, axis=0)).sum(axis=1).cumsum()])
    around_m = (np.arange(room.aps) + 0.5) * corner_m[-1] / room.aps
    xy = np.column_stack([np.interp(around_m, corner_m, axis) for axis in corners.T])
    return xy, np.searchsorted(corner_m, around_m) * (np.pi / 2)


def place_pillars(room: Room) -> tuple[Floats, Floats]:
    """Each pillar's x and y, and its radius."""
    table = np.array([(p.x_m, p.y_m, p.radius_m) for p in room.pillars], dtype=np.float64).reshape(-1, 3)
    return table[:, :2], table[:, 2]


def locations(room: Room) -> Floats:
    """x and y of each point of a centred grid, row by row, that has space for a person."""
    axes = []
    for side_m in (room.length_m, room.width_m):
        # The tolerance is for quotients such as 2.4 / 0.8, which falls short of 3 in binary.
        count = int(side_m / room.spacing_m + 1e-9)
        axes.append(side_m / 2 + (np.arange(count) - (count - 1) / 2) * room.spacing_m)
    grid: Floats = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    for centre, radius_m in zip(*place_pillars(room), strict=True):
        grid = grid[np.linalg.norm(grid - centre, axis=1) > radius_m + BODY_RADIUS_M]
    if not len(grid):
        raise InputError("the pillars leave nowhere to stand; remove one or make it smaller")
    return grid
