"""Combine two choices of sites, without capacities, by taking each region from the better one."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mflp_models.geometry import Indices, group_sums

from ...heuristics.sites.swaps import Swaps
from ...problem.sites.scans import NONE


def crossed(base: Swaps, other: Swaps) -> Indices | None:
    """Return the base's sites with the other's wherever those are cheaper, or None if nowhere.

    Two sites that only one of the choices opens are linked if they serve the same point. Each
    linked group can be exchanged alone, and saves at least what its points pay less.
    """
    problem = base.problem
    was, will = base.served.first_site, other.served.first_site
    change = other.state.is_open.astype(int) - base.state.is_open  # the last entry is NONE's
    linked = (change[was] != 0) & (change[will] != 0)
    links = sparse.coo_array((np.ones(linked.sum()), (was[linked], will[linked])), 2 * change.shape)
    count, groups = connected_components(links, directed=False)
    if problem.fewest == problem.most:  # groups that change the number of centres go together
        groups[(group_sums(groups, change.astype(float), count) != 0)[groups]] = groups[NONE]
    owners = groups[np.where(change[was] != 0, was, will)]
    savings = group_sums(owners, base.served.first - other.served.first, count)
    savings -= group_sums(groups, change * base.rules.opening, count)
    is_taken = (savings > 1e-12 * base.cost)[groups]
    sites = np.flatnonzero((base.state.is_open + change * is_taken)[:NONE])
    if not change[is_taken].any() or not problem.fewest <= len(sites) <= problem.most:
        return None
    return problem.existing_first(sites)
