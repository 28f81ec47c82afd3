"""Readings from a survey or a recording, for a learner to start from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beamscout.policy.radio import Arm


@dataclass(frozen=True)
class Experience:
    """Each row holds readings that were taken together; columns are arms."""

    arms: tuple[Arm, ...]
    snr_db: NDArray[np.float64]
    """Minus infinity means not heard, and NaN not measured."""
    positions: NDArray[np.float64] | None
    """NaN where unknown."""
    time_s: NDArray[np.float64] | None
    """None if the rows are in no order, as in a survey."""
