"""Results of every kind of problem, small enough to work out by hand, that need no method."""

import math

import numpy as np
from scipy.sparse import csr_array

from mflp_models import Instance, Solution
from mflp_solvers import Result
from mflp_solvers.results.result import Unconstrained, solution_fields

OPTIONS = {"gap": 1e-4, "seed": 0}
REASON = "the total load of 12 exceeds the total capacity of 7; k = 2 would hold it"


def built(instance, centers=None, *, sites=None, allocation=None, method="search", **fields):
    """Return the result with these centres or sites, or with neither one without a solution."""
    solution = None
    if centers is not None or sites is not None:
        solution = Solution.scored(instance, centers, sites=sites, allocation=allocation)
    usual = {"lower_bound": None, "stop_reason": "converged", "seconds": 0.1, "options": OPTIONS}
    return Result(instance, method, **solution_fields(instance, solution), **(usual | fields))


def shared_result():
    """Two centres of capacity 7. The first is full, so a quarter of Birch goes to the second."""
    points, names = [[0, 0], [0, 3], [4, 3], [4, 6]], ["Ash", "Birch", "Cedar", "Dale"]
    instance = Instance(
        points, 2, [4, 4, 3, 1], names=names, capacity=7, split=True, max_distance=5
    )
    shares = csr_array(np.array([[1, 0], [0.75, 0.25], [0, 1], [0, 1]]))
    return built(
        instance,
        [[0, 0], [4, 3]],
        allocation=shares,
        prices=np.array([1.0, 0.0]),
        unconstrained=Unconstrained(15.0, 14.0),
        lower_bound=15.5,
        bound_source="by hand",
    )


def sites_result(**changes):
    """West and East open, for 10 + 30, and Middle stays closed. Transport costs 3 + 8."""
    instance = Instance(
        [[0, 3], [0, 0], [20, 4]],
        None,
        [1, 5, 2],
        names=["a", "b", "c"],
        sites=[[0, 0], [10, 2], [20, 0]],
        site_names=["West", "Middle", "East"],
        opening_cost=[10, 20, 30],
    )
    return built(instance.replace(**changes), sites=[0, 2])


def table_result():
    """No positions. The sites S and T serve three points, for 1 + 2 + 5."""
    table = [[1, 9, 4], [2, math.inf, 4], [8, 7, 5]]
    return built(Instance.from_distances(table, 2, site_names=["S", "R", "T"]), sites=[0, 2])


def infeasible_result():
    instance = shared_result().instance.replace(k=1)
    return built(instance, method="exact", lower_bound=math.inf, reason=REASON)


def unknown_result():
    return built(shared_result().instance, stop_reason="time_limit")
