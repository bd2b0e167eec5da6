"""Among the solutions of one cost, descend to a short total distance."""

import numpy as np

from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ....core.run import Run
from ...dispatch import propose
from ...table import METHODS
from .ground import Ground, centers_of
from .solutions import clusters_of, served

_MOST_PAIRS = 20_000_000  # of a point and a centre, which a descent under a limit holds at once
_ALTERNATIONS = 20
_PULLS = (1e-8, 1e-5, 1e-2, 1.0)  # shares of the way to the middle of a centre's points


def with_short_trips(instance: Instance, ground: Ground, best: Solution, run: Run) -> Solution:
    """Return a solution that costs no more than `best`, and whose trips add up to no more."""
    limit = best.cost if instance.objective == "longest" else instance.max_distance
    if instance.must_cover_all:
        limit = min(instance.trip_cost.radius, instance.trip_cost.max_distance)
    if run.stop_reason() or best.transport_cost == 0 or (best.assignment < 0).any():
        return best
    if not instance.at_sites and instance.n * len(best.centers) > _MOST_PAIRS:
        return best
    total = instance.replace(objective="total", k=len(best.centers), max_distance=limit)
    if METHODS["cooper"].lack(total):
        return best
    part = run.part(
        start=best.centers, start_sites=best.sites, silent=True, iterations=_ALTERNATIONS
    )
    if not (found := propose(total, METHODS["cooper"], part, {})).has_solution:
        return best
    other = served(ground, centers_of(instance, found.centers, found.sites), found.allocation)
    if other and other.cost > best.cost and not instance.at_sites:
        other = _pulled_in(instance, ground, other, best, run)
    is_better = other and other.cost <= best.cost and other.transport_cost < best.transport_cost
    return other if other and is_better else best


def _pulled_in(
    instance: Instance, ground: Ground, solution: Solution, best: Solution, run: Run
) -> Solution | None:
    """The descent may use a limit's tolerance, which would lengthen the longest trip."""
    clusters, centers = clusters_of(solution), solution.centers.copy()
    for center in range(len(instance.existing), len(centers)):
        points, place = instance.points[clusters[center]], centers[center]
        if instance.geometry.between(points, place).max(initial=0) > best.cost:
            middle = ground.middles(best.centers[center, None], [clusters[center]], run)[0]
            tried = np.array([*(place + pull * (middle - place) for pull in _PULLS[:-1]), middle])
            fits = instance.geometry.between(points, tried[:, None]).max(axis=1) <= best.cost
            centers[center] = tried[fits.argmax()]
    return served(ground, centers, solution.allocation)
