"""How much upright cylinders, people or pillars, take from the paths that cross them."""

from typing import NamedTuple

import numpy as np

from beamscout.lab.scene.floor import Floats

EDGE_M = 0.1
"""A shadow fades in from this far outside an outline to this far inside: about one Fresnel zone's radius."""


class Cylinders(NamedTuple):
    xy: Floats
    """Samples x cylinders x 2."""
    radius_m: Floats
    height_m: Floats
    loss_db: Floats


def leg_loss_db(
    origin: Floats, unit: Floats, length_m: Floats, height_m: float, slope: Floats, cylinders: Cylinders
) -> Floats:
    """The loss on straight legs that fan out from an origin at `height_m`, and rise by `slope`.

    `origin` is samples x origins x 2 and `unit` samples x origins x legs x 2. The other arrays and the
    result are samples x origins x legs.
    """
    # With the cylinders last and contiguous, numpy's inner loops are long enough to be fast.
    offset = cylinders.xy.swapaxes(1, 2).copy()[:, None] - origin[..., None]
    across_m = np.stack([unit[..., 1], -unit[..., 0]], axis=-1) @ offset
    np.abs(across_m, out=across_m)
    # Few cylinders are near any one leg, so the rest of the work is done for those alone.
    near = np.flatnonzero(across_m < cylinders.radius_m + EDGE_M)
    leg, cylinder = np.divmod(near, len(cylinders.radius_m))
    along_m = (unit @ offset).ravel()[near]
    cover = (
        _fade(cylinders.radius_m[cylinder] - across_m.ravel()[near])
        * _fade(np.minimum(along_m, length_m.ravel()[leg] - along_m))
        * _fade(cylinders.height_m[cylinder] - height_m - slope.ravel()[leg] * along_m)
    )
    loss_db = np.bincount(leg, cover * cylinders.loss_db[cylinder], minlength=length_m.size)
    return loss_db.astype(np.float64).reshape(length_m.shape)


def _fade(depth_m: Floats) -> Floats:
    share = np.clip(0.5 + depth_m / (2 * EDGE_M), 0, 1)
    return share * share * (3 - 2 * share)
