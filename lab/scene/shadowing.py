"""Gains and losses that belong to a place, standing in for furniture and uneven walls."""

import numpy as np

from beamscout.lab.scene.floor import Floats

WAVES = 16


class Shadowing:
    """Independent, nearly Gaussian fields over the floor, each a sum of random plane waves.

    The correlation between places d apart is exp(-(d / distance_m)^2), on average over fields.
    """

    def __init__(self, fields: int, sigma_db: float, distance_m: float, rng: np.random.Generator) -> None:
        # Single precision, in which numpy's cosine is several times faster.
        self._waves = rng.normal(0, np.sqrt(2) / distance_m, (2, WAVES, fields)).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, (WAVES, fields)).astype(np.float32)
        self._amplitude_db = sigma_db * (2 / WAVES) ** 0.5

    def gain_db(self, xy: Floats) -> Floats:
        """Places x fields."""
        x_m, y_m = xy.astype(np.float32).T[..., None, None]
        waves = np.cos(x_m * self._waves[0] + y_m * self._waves[1] + self._phases)
        gain_db: Floats = self._amplitude_db * waves.sum(axis=1).astype(np.float64)
        return gain_db
