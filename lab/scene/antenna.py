"""The sector patterns of a phased array, in the horizontal plane."""

import numpy as np
from numpy.typing import NDArray

from beamscout.lab.scene.floor import Floats

_BINS = 1440
_SINC_HALF_POWER_WIDTH = 0.886
_FLOOR_DB = -25.0
_EDGE_LOSS_DB = 3.0
_BACK_LOSS_DB = 20.0


class Codebook:
    """Sectors spread evenly over a span and numbered anticlockwise, tabulated by direction.

    Each has the pattern of a uniform aperture, whose first side lobes are 13 dB down. Its nulls are filled
    in, as they are by a real array's coarse phase shifters.
    """

    def __init__(self, sectors: int, span_deg: float, beamwidth_deg: float, gain_dbi: float) -> None:
        self.steering_deg = ((np.arange(sectors) + 0.5) / sectors - 0.5) * span_deg
        direction_deg = _wrap(np.linspace(0, 360, _BINS, endpoint=False, dtype=np.float64))[:, None]
        lobes = np.sinc(_SINC_HALF_POWER_WIDTH * _wrap(direction_deg - self.steering_deg) / beamwidth_deg)
        array_db = 10 * np.log10(np.maximum(lobes**2, 10 ** (_FLOOR_DB / 10)))
        element_db = -np.minimum(_EDGE_LOSS_DB * (2 * direction_deg / span_deg) ** 2, _BACK_LOSS_DB)
        self.gain_dbi: Floats = gain_dbi + array_db + element_db
        """Directions x sectors."""
        self.best_gain_dbi: Floats = self.gain_dbi.max(axis=1)
        self.best_sector: NDArray[np.intp] = self.gain_dbi.argmax(axis=1)


def direction(angle: Floats) -> NDArray[np.intp]:
    """The row of a codebook's tables for an angle, in radians, from where the array faces."""
    rows: NDArray[np.intp] = np.rint(angle * (_BINS / (2 * np.pi))).astype(np.intp) % _BINS
    return rows


def _wrap(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180
