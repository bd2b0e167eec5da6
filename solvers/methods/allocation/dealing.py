"""Decide whether a few undivided points fit the centres, by trying every way to deal them out.

No tree does this well where the loads must add up exactly: a near miss needs huge multipliers.
"""

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats

from ...core.run import Run
from .service import BEYOND_DOUBT

MOST_DEALT = 14  # points; each centre takes 3ⁿ steps


def cannot_be_dealt(
    serves: NDArray[np.bool_], loads: Floats, capacities: Floats, min_loads: Floats | None, run: Run
) -> bool:
    """Tell whether no allocation keeps the limits, beyond doubt. It is false if the run stops.

    `serves` tells, for points by centres, which pairs are allowed. A set of points is a bit mask.
    """
    sums = np.zeros(1)
    earlier = own = np.zeros(1, dtype=np.uint16)  # every pair of disjoint sets
    for point, load in enumerate(loads):
        sums = np.append(sums, sums + load)
        earlier = np.concatenate([earlier, earlier | 1 << point, earlier])
        own = np.concatenate([own, own, own | 1 << point])
    sets, both = np.arange(len(sums)), earlier | own
    barred = (1 << np.arange(len(loads))) @ ~serves
    least = np.zeros(len(capacities)) if min_loads is None else min_loads
    is_dealt = sets == 0
    for center, capacity in enumerate(capacities):
        if run.stop_reason():
            return False
        fits = (sums * BEYOND_DOUBT >= least[center]) & (sums <= capacity * BEYOND_DOUBT)
        fits &= sets & barred[center] == 0
        is_dealt = np.bincount(both[is_dealt[earlier] & fits[own]], minlength=len(sets)) > 0
    return not is_dealt[-1]
