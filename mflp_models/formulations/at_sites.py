"""The strong textbook MIP for centres at candidate sites."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats, Indices
from ..instance import Instance
from .blueprint import Blueprint
from .mip_size import serving_pairs
from .skeleton import Values, linear, paired, total, weighted_points


@dataclass(eq=False)
class SiteBlueprint(Blueprint):
    """The pairs of a site and a point that it can serve, point by point."""

    pair_sites: Indices
    pair_points: Indices
    pair_distances: Floats

    def values(self, model: Any, sites: Indices, shares: Any) -> Values:
        """Yield each variable with its value when `sites` are open.

        `shares` is points by open sites, dense or sparse, as in a `Solution`.
        """
        column = np.full(self.instance.site_count, -1)
        column[sites] = np.arange(len(sites))
        yield from paired(model.open, column >= 0)
        points, columns = shares.nonzero()
        pairs = zip(np.asarray(sites)[columns].tolist(), points.tolist(), strict=True)
        served = dict(zip(pairs, np.ravel(shares[points, columns]).tolist(), strict=True))
        for index, variable in model.U.items():
            yield variable, served.get(index, 0.0)


def site_model(instance: Instance) -> Any:
    """Build the model that `mip_model` describes."""
    blueprint = SiteBlueprint(instance, *serving_pairs(instance))
    model = weighted_points(instance)
    model.sites = pyo.RangeSet(0, instance.site_count - 1)
    model.centers = pyo.SetOf(model.sites)  # so that a row written for one model fits the other
    model.open = pyo.Var(model.sites, domain=pyo.Binary)
    for site in instance.existing_sites.tolist():
        model.open[site].fix(1)
    opened = list(model.open.values())
    if instance.k is not None:
        model.center_count = pyo.Constraint(expr=total(opened) == instance.k)
    loads = _add_shares(model, blueprint, opened)
    if instance.capacity is not None:
        model.capacity = pyo.Constraint(model.sites)
        for i, most in enumerate(instance.capacity.tolist()):
            if math.isfinite(most):
                model.capacity[i] = linear(*loads[i], (-most, opened[i])) <= 0
    cost = sum(model.weight[j] * model.distance[j] for j in model.points)
    if instance.opening_cost is not None:
        cost += linear(*zip(instance.opening_cost.tolist(), opened, strict=True))
    model.objective = pyo.Objective(expr=cost)
    blueprint.attach(model)
    return model


def _add_shares(model: Any, blueprint: SiteBlueprint, opened: list[Any]) -> list[list[Any]]:
    """Add U and each point's constraints. Return the terms of each site's load."""
    instance = blueprint.instance
    domain = pyo.UnitInterval if instance.split else pyo.Binary
    # A pair that cannot serve gets its variable only if someone asks for it, and that is always 0.
    model.U = pyo.Var(model.sites, model.points, domain=domain, bounds=(0, 0), dense=False)
    model.only_if_open = pyo.Constraint(model.sites, model.points)
    model.served_once = pyo.Constraint(model.points)
    model.distance = pyo.Expression(model.points)
    loads: list[list[Any]] = [[] for _ in opened]
    starts = np.searchsorted(blueprint.pair_points, np.arange(instance.n + 1)).tolist()
    for j, load in enumerate(instance.loads.tolist()):
        pairs, shares = slice(starts[j], starts[j + 1]), []
        for i in blueprint.pair_sites[pairs].tolist():
            shares.append(share := model.U[i, j])
            share.setub(1)
            model.only_if_open[i, j] = linear((1.0, share), (-1.0, opened[i])) <= 0
            if instance.capacity is not None:
                loads[i].append((load, share))
        distances = blueprint.pair_distances[pairs].tolist()
        model.distance[j] = linear(*zip(distances, shares, strict=True)) if shares else 0.0
        # Pyomo refuses 0 = 1, which is what holds for a point that no site reaches.
        model.served_once[j] = total(shares or [model.U[0, j]]) == 1
    return loads
