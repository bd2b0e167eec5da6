"""The textbook MIPs at sites for cover, the longest trip, the fewest centres and other costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..instance import Instance
from ..solution import Solution
from .at_sites import Pairs, add_pairs, add_service, opening_cost, opening_model
from .mip_size import site_rates
from .objectives import (
    ObjectiveBlueprint,
    add_service_level,
    at_least,
    leave_out_cost,
    left_out_values,
    share_domain,
)
from .skeleton import Values, add_left_out, left_out, paired


@dataclass(eq=False)
class SiteObjectiveBlueprint(ObjectiveBlueprint):
    """The model of this module."""

    def values(self, model: Any, solution: Solution) -> Values:
        """Yield each variable with its value at a solution."""
        instance, entries = self.instance, solution.shares.tocoo()
        assert solution.sites is not None
        yield from paired(model.open, np.isin(np.arange(instance.site_count), solution.sites))
        points, sites, shares = entries.row, solution.sites[entries.col], entries.data
        if instance.uncovered_are_free:
            apart = instance.served_distances(points, entries.col, solution.centers, solution.sites)
            shares = shares * instance.trip_cost.covers(apart)
        yield from left_out_values(model, np.bincount(points, shares, instance.n))
        served = dict(zip(zip(sites.tolist(), points.tolist(), strict=True), shares, strict=True))
        for pair, variable in getattr(model, "U", {}).items():
            yield variable, float(served.get(pair, 0.0))
        for pair, variable in getattr(model, "serves", {}).items():
            yield variable, float(pair in served)
        if instance.objective == "longest":
            yield model.longest, solution.cost


def site_objective_model(instance: Instance) -> Any:
    """Build the model that docs/formulations.md describes."""
    model, reaching = opening_model(instance), Pairs.of(instance)
    covering = reaching.only(instance.trip_cost.covers(reaching.distances))
    add_left_out(model, instance, share_domain(instance))
    only_covers = instance.uncovered_are_free or instance.must_cover_all
    serving = covering if only_covers else reaching
    if instance.objective in ("cover", "count") and not instance.features & {
        "capacity",
        "min_load",
    }:
        model.covering = pyo.Constraint(model.points)
        for j, sites in enumerate(serving.by_point(serving.sites, instance.n)):
            model.covering[j] = at_least(model, _open(model, sites) + sum(left_out(model, j)), 1)
    else:
        add_service(model, instance, serving, add_pairs(model, serving, share_domain(instance)))
    if instance.uncovered_are_free and instance.max_distance is not None:
        model.limit = pyo.Constraint(model.points)
        for j, sites in enumerate(reaching.by_point(reaching.sites, instance.n)):
            model.limit[j] = at_least(model, _open(model, sites), 1)
    if instance.min_covered is not None:
        covered = [1 - sum(left_out(model, j)) for j in model.points]
        if not instance.uncovered_are_free:
            near = covering.by_point(covering.sites, instance.n)
            covered = [sum(model.U[i, j] for i in sites) for j, sites in enumerate(near)]
        add_service_level(model, instance, covered)
    if instance.k is None:
        model.center_count = pyo.Constraint(expr=_open(model, list(model.sites)) >= 1)
    model.objective = pyo.Objective(expr=_objective(model, instance, serving))
    SiteObjectiveBlueprint(instance).attach(model)
    return model


def _open(model: Any, sites: list[int]) -> Any:
    return sum(model.open[i] for i in sites)


def _objective(model: Any, instance: Instance, pairs: Pairs) -> Any:
    if instance.objective == "count":
        return _open(model, list(model.sites))
    if instance.objective == "cover":
        return leave_out_cost(model, instance)
    if instance.objective == "longest":
        return _longest(model, instance, pairs)
    paid = instance.trip_cost.of(pairs.distances) + site_rates(instance)[pairs.sites]
    trips = zip(pairs.indices(), paid.tolist(), strict=True)
    cost = sum(model.weight[j] * trip * model.U[i, j] for (i, j), trip in trips)
    return cost + opening_cost(model, instance) + leave_out_cost(model, instance)


def _longest(model: Any, instance: Instance, pairs: Pairs) -> Any:
    model.longest = pyo.Var(domain=pyo.NonNegativeReals)
    if share_domain(instance) is pyo.Binary:
        model.trip = pyo.Constraint(model.points)
        for j in model.points:
            model.trip[j] = model.distance[j] <= model.longest
        return model.longest
    # The smallest share of a point makes the whole trip.
    model.serves = pyo.Var(pairs.indices(), domain=pyo.Binary)
    model.served, model.trip = (pyo.Constraint(model.serves.index_set()) for _ in range(2))
    for pair, distance in zip(pairs.indices(), pairs.distances.tolist(), strict=True):
        model.served[pair] = model.U[pair] <= model.serves[pair]
        model.trip[pair] = distance * model.serves[pair] <= model.longest
    return model.longest
