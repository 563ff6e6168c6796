"""The directions at which the gateware watches the sidelobes."""

import math

import numpy as np

from antenna.directions import sidelobe_directions
from antenna.freedom import Freedom
from antenna.geometry import Reals
from firmware.capacity import CapacityError
from firmware.search.radiators import Radiators

#: About the evaluator's error in one level.
LEVEL_ERROR_DB = 0.012

#: Samples a lobe: the number to use where there is room, and the fewest that will do.
_ALONG_CUTS = (8.0, 4.0)
_ALONG_CUTS_TO_HOLD = (12.0, 4.0)
_OVER_HEMISPHERE = (5.0, 3.0)
#: Time grows with the square of the channels over a hemisphere, so large arrays get fewer.
_OVER_LARGE_HEMISPHERE = (4.5, 3.0)
_LARGE = 200
#: Tells the two halves of a cut apart, since no cut is likely to lie square to it.
_ASKEW = np.array([1, math.pi])


def sample_sidelobes(
    radiators: Radiators, freedom: Freedom, room: int
) -> tuple[Reals, Reals, float]:
    """Directions, the mask's level or NaN at each, and how far a peak between them may rise."""
    array = radiators.array
    hemisphere = array.spec.pattern.cuts == "hemisphere"
    along_cuts = _ALONG_CUTS if array.spec.goal.sidelobe_db is None else _ALONG_CUTS_TO_HOLD
    over_hemisphere = _OVER_LARGE_HEMISPHERE if radiators.count > _LARGE else _OVER_HEMISPHERE
    density, sparsest = over_hemisphere if hemisphere else along_cuts
    while True:
        u, mask_db = sidelobe_directions(array, density)
        if _mirrored(radiators, freedom, u):
            kept = u[:, :2] @ _ASKEW > 0
            u, mask_db = u[kept], mask_db[kept]
        # A masked direction is a sidelobe as well.
        masked = ~np.isnan(mask_db)
        u = np.vstack([u, u[masked]])
        mask_db = np.concatenate([np.full(len(masked), np.nan), mask_db[masked]])
        if len(u) <= room:
            break
        if density <= sparsest:
            raise CapacityError(
                f"the sidelobes need at least {len(u) + 1} directions and there is room for"
                f" {room + 1}"
            )
        shrink = (room / len(u)) ** (0.5 if hemisphere else 1)
        density = max(sparsest, density * shrink * 0.99)

    # Lobes beside the main one are narrower than the rest, hence the 1.5.
    droop_db = -20 * math.log10(math.cos(1.5 * math.pi / (2 * density)))
    return u, mask_db, droop_db + 2 * LEVEL_ERROR_DB


def _mirrored(radiators: Radiators, freedom: Freedom, u: Reals) -> bool:
    """Real weights on a flat array give the same |E| either side of broadside, so half will do."""
    array, book = radiators.array, radiators.array.codes
    cuts = array.spec.pattern.cuts
    if freedom.moves_phase or array.spec.goal.sectors or isinstance(cuts, str):
        return False
    fixed = book.phase[freedom.design[1]] * book.channel_gain
    off_real = (np.outer(fixed, book.amplitude).imag, radiators.feeds.imag)
    off_broadside = (array.beam[:2], radiators.positions[..., 2])
    return (
        all(cut.theta is None for cut in cuts)
        and all(np.allclose(values, 0) for values in (*off_real, *off_broadside))
        and bool(np.all(np.abs(u[:, :2] @ _ASKEW) > 1e-6))
        and np.allclose(radiators.gain(u), radiators.gain(u * [-1, -1, 1]))
    )
