"""The best multipliers for given open sites, from the transportation problem."""

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...allocation.service import allocate
from ...problem.sites.problem import SiteProblem


def transport_multipliers(
    problem: SiteProblem, sites: Indices, target: float, run: Run
) -> Floats | None:
    """Return multipliers that prove the split optimum, or `target` if no allocation fits."""
    costs, capacities = problem.allocation_table(sites)
    loads, min_loads = problem.loads, problem.min_loads_at(sites)
    if found := allocate(costs, loads, capacities, True, run, min_loads=min_loads):
        return (costs + np.outer(loads, found.prices)).min(axis=1)

    # If the capacities and the least loads can each be met, then so can both.
    free = np.where(np.isfinite(costs), 0.0, np.inf)
    unserved, multipliers = _left_over(free, loads, capacities, np.ones(problem.n), run)
    if unserved > 0:
        return multipliers * (2 * target / unserved)
    if min_loads is not None:
        spare, multipliers = _left_over(free, loads, min_loads, loads, run)
        if (unfilled := min_loads.sum() - (loads.sum() - spare)) > 0:
            return (multipliers - loads) * (2 * target / unfilled)
    return None


def _left_over(
    free: Floats, loads: Floats, capacities: Floats, values: Floats, run: Run
) -> tuple[float, Floats]:
    """Return the least value of the points that find no room, and the multipliers that prove it."""
    costs = np.c_[free, values]
    found = allocate(costs, loads, np.append(capacities, np.inf), True, run)
    if found is None:
        return 0.0, values
    return found.cost, (costs + np.outer(loads, found.prices)).min(axis=1)
