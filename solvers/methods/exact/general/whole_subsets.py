"""The bound for a dozen undivided points: try every partition that the centres can hold."""

import math

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import CONSTRAINED
from mflp_models.geometry import Floats

from ....core.run import Run
from ...allocation.partitions import Partitions, members_of_subsets, with_one_more
from ...problem.scaled import ScaledProblem
from ..plain.subsets import enumerate_subsets
from ..tuning import MOST_PLACES
from .bound import GeneralBound, Solutions

_ROOM = 1 + 2 * TOLERANCE  # more than a checker allows a load or a distance


def whole_subset_bound(
    problem: ScaledProblem, solutions: Solutions, run: Run
) -> GeneralBound | None:
    """Bound the optimum and offer the best partition, unless the points are shared or too many.

    Rows of no weight are left out. Of the distance limit it keeps only who cannot share a centre.
    """
    instance, fixed = problem.instance, len(problem.instance.existing)
    rows = np.argsort(-instance.weights, kind="stable")[: np.count_nonzero(instance.weights)]
    is_shared = instance.split and instance.capacity is not None
    if is_shared or max(len(rows), problem.k) > MOST_PLACES or instance.features - CONSTRAINED:
        return None
    places, weights = instance.points[rows], instance.weights[rows]
    members = members_of_subsets(len(rows))
    capacities = np.full(problem.k, np.inf) if instance.capacity is None else instance.capacity
    fits = members @ instance.loads[rows] <= _ROOM * capacities[:, None]
    limit = _ROOM * (math.inf if instance.max_distance is None else instance.max_distance)

    unserved = np.where(members.any(axis=1), np.inf, 0.0)
    for center, fit in zip(instance.existing, fits, strict=False):
        apart = instance.geometry.between(places, center)
        serves = fit & (members @ (apart > limit) == 0)
        unserved = with_one_more(unserved, np.where(serves, members @ (weights * apart), np.inf))
    too_far = instance.geometry.between(places[:, None], places) > 2 * limit
    is_compact = ((members @ too_far) * members).sum(axis=1) == 0
    largest_first = np.argsort(-capacities[fixed:], kind="stable")
    can_serve = fits[fixed + largest_first] & is_compact

    def partition(bounds: Floats) -> Partitions:
        return Partitions(list(np.where(can_serve, bounds, np.inf)), unserved)

    value, entries, new = enumerate_subsets(
        problem, places, weights, partition, solutions.cost, run
    )
    is_used = can_serve.any(axis=0)[1:]
    certificate = {
        "kind": "whole-subsets",
        "bound": value if value < math.inf else None,
        "rows": rows.tolist(),
        "subsets": [entry if used else None for entry, used in zip(entries, is_used, strict=True)],
    }
    if value == math.inf:
        return GeneralBound(value, "infeasible", "subsets", certificate)
    centers = np.vstack([problem.existing, new[np.argsort(largest_first)]])
    solutions.offer(problem.to_input(centers), run)
    reached = value >= solutions.cost * (1 - run.options.gap)
    return GeneralBound(value, "gap_reached" if reached else "bound_limit", "subsets", certificate)
