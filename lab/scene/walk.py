"""People who walk in straight lines from one random location to the next."""

import math

import numpy as np

from beamscout.lab.scene.floor import BODY_RADIUS_M, Floats, locations, place_pillars
from beamscout.lab.scene.room import Room
from beamscout.lab.scene.streams import Stream, generator

_TURN_S = 0.5
_TRIES = 8
_SPEED_SPREAD = 0.3


class Walk:
    """One person's endless route. It depends on the generator alone, not on which times are asked for."""

    def __init__(self, room: Room, stops: Floats, speed_mps: float, rng: np.random.Generator) -> None:
        self._stops = stops
        self._pillars = place_pillars(room)
        self._speed_mps = speed_mps
        self._pause_s = room.pause_s
        self._rng = rng
        x_m, y_m = stops[rng.integers(len(stops))]
        self._knots = [(0.0, float(x_m), float(y_m), rng.uniform(-math.pi, math.pi))]
        self._table = np.array(self._knots).T

    def position(self, time_s: Floats) -> Floats:
        """x and y at each time."""
        knot_s, x_m, y_m, _ = self._reaching(time_s)
        return np.column_stack([np.interp(time_s, knot_s, x_m), np.interp(time_s, knot_s, y_m)])

    def heading(self, time_s: Floats) -> Floats:
        """The direction the person faces at each time, in radians."""
        knot_s, _, _, heading = self._reaching(time_s)
        return np.asarray(np.interp(time_s, knot_s, heading))

    def _reaching(self, time_s: Floats) -> Floats:
        end_s = time_s.max(initial=0)
        if self._speed_mps > 0 and self._knots[-1][0] < end_s:
            # Planning ahead keeps the cost of rebuilding the table linear in the length of the walk.
            while self._knots[-1][0] < 1.25 * end_s:
                self._add_leg()
            self._table = np.array(self._knots).T.copy()
        return self._table

    def _add_leg(self) -> None:
        now_s, x_m, y_m, heading = self._knots[-1]
        step = self._next_step(np.array([x_m, y_m]))
        if step is None:
            self._knots.append((now_s + 1, x_m, y_m, heading))
            return
        dx, dy = step.tolist()
        leg_s = math.hypot(dx, dy) / self._speed_mps
        heading += math.remainder(math.atan2(dy, dx) - heading, math.tau)
        for share in (min(_TURN_S / leg_s, 0.5), 1.0):
            self._knots.append((now_s + share * leg_s, x_m + share * dx, y_m + share * dy, heading))
        if self._pause_s:
            pause_s = self._rng.exponential(self._pause_s)
            self._knots.append((now_s + leg_s + pause_s, x_m + dx, y_m + dy, heading))

    def _next_step(self, here: Floats) -> Floats | None:
        """The way to another stop with no pillar in between, if a few tries find one."""
        centres, radii_m = self._pillars
        for _ in range(_TRIES):
            step: Floats = self._stops[self._rng.integers(len(self._stops))] - here
            if step @ step < 1e-6:
                continue
            nearest = here + np.clip((centres - here) @ step / (step @ step), 0, 1)[:, None] * step
            if (np.hypot(*(centres - nearest).T) > radii_m + BODY_RADIUS_M).all():
                return step
        return None


def client_walk(room: Room, seed: int, client: int = 0) -> Walk:
    """The route of one of the room's clients."""
    return Walk(room, locations(room), room.speed_mps, generator(seed, Stream.CLIENT, client))


class Crowd:
    """The room's other walkers, each at a pace of their own."""

    def __init__(self, room: Room, seed: int) -> None:
        stops = locations(room)
        self._walks = []
        for index in range(room.walkers):
            rng = generator(seed, Stream.WALKER, index)
            speed_mps = room.walker_speed_mps * rng.uniform(1 - _SPEED_SPREAD, 1 + _SPEED_SPREAD)
            self._walks.append(Walk(room, stops, speed_mps, rng))

    def positions(self, time_s: Floats) -> Floats:
        """Times x walkers x 2."""
        xy = np.empty((len(time_s), len(self._walks), 2))
        for index, walk in enumerate(self._walks):
            xy[:, index] = walk.position(time_s)
        return xy
