"""Centres, whether sites or positions, as scored solutions."""

from typing import Any

import numpy as np

from mflp_models.geometry import Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution, Violation

from .ground import Centers, Ground, located


def limits_loads(instance: Instance) -> bool:
    """Tell whether a point may have to go past its nearest centre."""
    return instance.capacity is not None or instance.min_load is not None


def clusters_of(solution: Solution) -> list[Indices]:
    """Return the points of which each centre serves any share."""
    shares = solution.shares.tocsc()
    return np.split(shares.indices.astype(np.intp), shares.indptr[1:-1])


def scored(instance: Instance, centers: Centers, allocation: Any = None) -> Solution | None:
    """Return the solution, or None if it breaks a constraint."""
    positions, sites = located(instance, centers)
    try:
        return Solution.scored(instance, positions, sites=sites, allocation=allocation)
    except Violation:
        return None


def served(ground: Ground, centers: Centers, allocation: Any) -> Solution | None:
    """Do as `scored`. Without limits on load, each point goes to its nearest centre."""
    instance = ground.instance
    if not limits_loads(instance):
        # Scoring would hold every point against every open site.
        is_slow = instance.at_sites and not instance.uncovered_are_free
        allocation = ground.nearest(centers)[0] if is_slow else None
    return scored(instance, centers, allocation)
