"""The strong textbook MIP for centres at candidate sites."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats, Indices
from ..instance import Instance
from .blueprint import Blueprint
from .mip_size import serving_pairs
from .skeleton import Values, as_grid, linear, paired, total, weighted_points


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
    loads = _add_shares(model, blueprint)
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


def _add_shares(model: Any, blueprint: SiteBlueprint) -> list[list[Any]]:
    """Add U and each point's constraints. Return the terms of each site's load."""
    instance = blueprint.instance
    pairs = list(zip(blueprint.pair_sites.tolist(), blueprint.pair_points.tolist(), strict=True))
    shares = _add_pairs(model, pairs, pyo.UnitInterval if instance.split else pyo.Binary)
    model.served_once = pyo.Constraint(model.points)
    model.distance = pyo.Expression(model.points)
    starts = np.searchsorted(blueprint.pair_points, np.arange(instance.n + 1)).tolist()
    for j, (start, end) in enumerate(itertools.pairwise(starts)):
        own, distances = shares[start:end], blueprint.pair_distances[start:end].tolist()
        model.distance[j] = linear(*zip(distances, own, strict=True)) if own else 0.0
        # Pyomo refuses 0 = 1, which is what holds for a point that no site reaches.
        model.served_once[j] = total(own or [model.U[0, j]]) == 1
    loads: list[list[Any]] = [[] for _ in model.sites]
    if instance.capacity is not None:
        each = instance.loads.tolist()
        for (i, j), share in zip(pairs, shares, strict=True):
            loads[i].append((each[j], share))
    return loads


def _add_pairs(model: Any, pairs: list[tuple[int, int]], domain: Any) -> list[Any]:
    """Add U and `only_if_open` for each pair of a site and a point, and return those shares."""
    sets = model.sites, model.points
    if len(pairs) == len(model.sites) * len(model.points):
        # Pyomo builds a whole component several times faster than it takes entries one by one.
        model.U = pyo.Var(*sets, domain=domain)
        model.only_if_open = pyo.Constraint(*sets, rule=_only_if_open)
        return as_grid(model.U, len(model.sites), -1).T.ravel().tolist()
    # A pair that cannot serve gets its variable only if someone asks for it, and that is always 0.
    model.U = pyo.Var(*sets, domain=domain, bounds=(0, 0), dense=False)
    model.only_if_open = pyo.Constraint(*sets)
    for pair in pairs:
        model.U[pair].setub(1)
        model.only_if_open[pair] = _only_if_open(model, *pair)
    return [model.U[pair] for pair in pairs]


def _only_if_open(model: Any, site: int, point: int) -> Any:
    return model.U[site, point] <= model.open[site]
