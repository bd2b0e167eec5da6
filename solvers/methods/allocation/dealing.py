"""Decide whether a few undivided points fit the centres, by trying every way to deal them out.

No tree does this well where the loads must add up exactly: a near miss needs huge multipliers.
"""

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats

from ...core.run import Run
from .partitions import members_of_subsets, with_one_more
from .service import BEYOND_DOUBT

MOST_DEALT = 14  # points; each centre takes 3ⁿ steps


def cannot_be_dealt(
    serves: NDArray[np.bool_], loads: Floats, capacities: Floats, min_loads: Floats | None, run: Run
) -> bool:
    """Tell whether no allocation keeps the limits, beyond doubt. It is false if the run stops.

    `serves` tells, for points by centres, which pairs are allowed.
    """
    members = members_of_subsets(len(loads))
    sums = members @ loads
    least = np.zeros(len(capacities)) if min_loads is None else min_loads
    costs = np.where(members.any(axis=1), np.inf, 0.0)  # 0 for a subset that can be dealt out
    for center, capacity in enumerate(capacities):
        if run.stop_reason():
            return False
        fits = (sums * BEYOND_DOUBT >= least[center]) & (sums <= capacity * BEYOND_DOUBT)
        fits &= members @ ~serves[:, center] == 0
        costs = with_one_more(costs, np.where(fits, 0.0, np.inf))
    return bool(np.isinf(costs[-1]))
