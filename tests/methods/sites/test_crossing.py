"""Crossing two choices of sites."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers.methods.heuristics.sites.swaps import Swaps
from mflp_solvers.methods.problem.sites.problem import SiteProblem
from mflp_solvers.methods.search.sites.crossing import crossed


def test_each_region_comes_from_the_better_choice():
    problem = SiteProblem.from_instance(Instance([0, 1, 2, 50, 51, 52], 2, sites="points"))
    left, right, best = (Swaps(problem, np.array(sites)) for sites in ([1, 3], [0, 4], [1, 4]))
    assert crossed(left, right).tolist() == crossed(right, left).tolist() == [1, 4]
    assert crossed(best, left) is None


@pytest.mark.parametrize("k", [15, None])
def test_a_crossing_is_allowed_and_no_dearer_than_either_choice(k):
    rng, improved = np.random.default_rng(0), 0
    points, fees = rng.random((60, 2)), 0.2 * rng.random(60)
    instance = Instance(points, k, sites="points", opening_cost=fees, existing=points[[9, 3]])
    problem, distances = SiteProblem.from_instance(instance), instance.site_distances()

    def cost(sites):
        return distances[:, sites].min(axis=1).sum() + instance.opening_cost[sites].sum()

    for _ in range(40):
        order = rng.permutation(np.arange(10, 60))
        base, other = (np.r_[9, 3, order[first : first + 13]] for first in (0, 5))
        mixed = crossed(Swaps(problem, base), Swaps(problem, other))
        mixed = base if mixed is None else mixed
        assert mixed[:2].tolist() == [9, 3] and len(set(mixed)) == (k or len(mixed))
        assert cost(mixed) <= min(cost(base), cost(other)) + 1e-9
        improved += cost(mixed) < min(cost(base), cost(other)) - 1e-9
    assert improved >= 3
