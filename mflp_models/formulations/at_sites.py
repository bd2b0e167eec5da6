"""The strong textbook MIP for centres at candidate sites."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats, Indices
from ..instance import Instance
from .blueprint import Blueprint
from .mip_size import serving_pairs
from .skeleton import (
    Values,
    add_load_rows,
    as_grid,
    left_out,
    linear,
    paired,
    total,
    weighted_points,
)


@dataclass(eq=False)
class SiteBlueprint(Blueprint):
    """The pairs of a site and a point that it can serve, point by point."""

    pair_sites: Indices
    pair_points: Indices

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


class Pairs(NamedTuple):
    """The pairs of a site and a point that it can serve, point by point."""

    sites: Indices
    points: Indices
    distances: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Pairs":
        """List them, or refuse too many."""
        return cls(*serving_pairs(instance))

    def only(self, kept: Any) -> "Pairs":
        """Return the pairs that a mask keeps."""
        return Pairs._make(column[kept] for column in self)

    def indices(self) -> list[tuple[int, int]]:
        """Return each pair as an index of U."""
        return list(zip(self.sites.tolist(), self.points.tolist(), strict=True))

    def by_point(self, values: Any, n: int) -> list[list[Any]]:
        """Cut a value for each pair into a list for each point."""
        values = values.tolist() if isinstance(values, np.ndarray) else values
        starts = np.searchsorted(self.points, np.arange(n + 1)).tolist()
        return [values[start:end] for start, end in itertools.pairwise(starts)]


def site_model(instance: Instance) -> Any:
    """Build the model that `mip_model` describes."""
    model, pairs = opening_model(instance), Pairs.of(instance)
    shares = add_pairs(model, pairs, pyo.UnitInterval if instance.split else pyo.Binary)
    add_service(model, instance, pairs, shares)
    cost = sum(model.weight[j] * model.distance[j] for j in model.points)
    model.objective = pyo.Objective(expr=cost + opening_cost(model, instance))
    SiteBlueprint(instance, pairs.sites, pairs.points).attach(model)
    return model


def opening_model(instance: Instance) -> Any:
    """Return a model with the points, the sites, and which of those are open."""
    model = weighted_points(instance)
    model.sites = pyo.RangeSet(0, instance.site_count - 1)
    model.centers = pyo.SetOf(model.sites)  # so that a row written for one model fits the other
    model.open = pyo.Var(model.sites, domain=pyo.Binary)
    for site in instance.existing_sites.tolist():
        model.open[site].fix(1)
    if instance.k is not None:
        model.center_count = pyo.Constraint(expr=total(model.open.values()) == instance.k)
    return model


def opening_cost(model: Any, instance: Instance) -> Any:
    """Return what the open sites cost."""
    if instance.opening_cost is None:
        return 0
    return linear(*zip(instance.opening_cost.tolist(), model.open.values(), strict=True))


def add_service(model: Any, instance: Instance, pairs: Pairs, shares: list[Any]) -> None:
    """Add each point's `served_once` and `distance`, and the limits on each site's load."""
    model.served_once = pyo.Constraint(model.points)
    model.distance = pyo.Expression(model.points)
    columns = (pairs.by_point(column, instance.n) for column in (shares, pairs.distances))
    for j, (own, distances) in enumerate(zip(*columns, strict=True)):
        model.distance[j] = linear(*zip(distances, own, strict=True)) if own else 0.0
        # Pyomo refuses 0 = 1, which is what holds for a point that no site reaches.
        model.served_once[j] = total([*(own or [model.U[0, j]]), *left_out(model, j)]) == 1
    if instance.capacity is None and instance.min_load is None:
        return
    loads: list[list[Any]] = [[] for _ in model.sites]
    each = instance.loads.tolist()
    for (i, j), share in zip(pairs.indices(), shares, strict=True):
        loads[i].append((each[j], share))
    add_load_rows(model, instance.capacity, instance.min_load, loads)


def add_pairs(model: Any, pairs: Pairs, domain: Any) -> list[Any]:
    """Add U and `only_if_open` for each pair of a site and a point, and return those shares."""
    sets = model.sites, model.points
    if len(pairs.sites) == len(model.sites) * len(model.points):
        # Pyomo builds a whole component several times faster than it takes entries one by one.
        model.U = pyo.Var(*sets, domain=domain)
        model.only_if_open = pyo.Constraint(*sets, rule=_only_if_open)
        return as_grid(model.U, len(model.sites), -1).T.ravel().tolist()
    # A pair that cannot serve gets its variable only if someone asks for it, and that is always 0.
    model.U = pyo.Var(*sets, domain=domain, bounds=(0, 0), dense=False)
    model.only_if_open = pyo.Constraint(*sets)
    for pair in pairs.indices():
        model.U[pair].setub(1)
        model.only_if_open[pair] = _only_if_open(model, *pair)
    return [model.U[pair] for pair in pairs.indices()]


def _only_if_open(model: Any, site: int, point: int) -> Any:
    return model.U[site, point] <= model.open[site]
