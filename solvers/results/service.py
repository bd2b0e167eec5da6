"""Who serves whom in a result, as the columns that every table, file and graph is made of."""

from typing import Any, NamedTuple

import numpy as np

from mflp_models.allocations import LEFT_OUT, Shares
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.instance import Instance

from .protocol import ResultLike

# A centre is full if it has less than this share of its capacity to spare.
_SPARE = 1e-6


class Deliveries(NamedTuple):
    """Each pair of a point and a centre that serves it, in the order of the points."""

    points: Indices
    centers: Indices
    shares: Floats
    distances: Floats
    weights: Floats  # the point's weight times the share

    def of_shared_points(self) -> "Deliveries":
        """Return the pairs of those points that have several centres, or are served in part."""
        shared = (np.bincount(self.points)[self.points] > 1) | (self.shares != 1)
        return Deliveries._make(column[shared] for column in self)


def deliveries(result: ResultLike) -> Deliveries:
    """List the pairs. There is one for each point, unless it is shared or left out."""
    instance = result.instance
    if not instance.split:
        rows = np.flatnonzero(result.assignment != LEFT_OUT)
        served = result.assignment[rows], np.ones(len(rows)), result.distances[rows]
        return Deliveries(rows, *served, instance.weights[rows])
    pairs = result.shares.tocoo()
    rows, centers = pairs.row.astype(np.intp), pairs.col.astype(np.intp)
    distances = instance.served_distances(rows, centers, result.centers, result.sites)
    return Deliveries(rows, centers, pairs.data, distances, instance.weights[rows] * pairs.data)


def require_solution(result: ResultLike) -> None:
    """Refuse a result that has no centres."""
    if not result.has_solution:
        raise InputError(f"the status is {result.status}, so the result has no centres")


def center_columns(result: ResultLike) -> dict[str, Any]:
    """Return an array for each column of centers.csv after the coordinates, in its order.

    Both distances are 0 for a centre that serves nothing. A shared point counts for each of its
    centres. Without a limit, a capacity is infinite.
    """
    instance, k, served = result.instance, len(result.centers), deliveries(result)
    weight = group_sums(served.centers, served.weights, k)
    cost = group_sums(served.centers, served.weights * served.distances, k)
    longest = np.zeros(k)
    np.maximum.at(longest, served.centers, served.distances)
    columns: dict[str, Any] = {
        "existing": np.arange(k) < len(instance.existing),
        "load": result.loads,
        "points": np.bincount(served.centers, minlength=k),
        "mean_distance": np.divide(cost, weight, out=np.zeros(k), where=weight > 0),
        "longest_distance": longest,
    }
    if result.sites is not None:
        columns["site"] = result.sites
        if instance.opening_cost is not None:
            columns["opening_cost"] = instance.opening_cost[result.sites]
    if has_own_loads(instance):
        columns["weight"] = weight
    if (capacities := center_capacities(result)) is not None:
        columns["capacity"] = capacities
    if result.prices is not None:
        columns["price"] = result.prices
    return columns | _supply_columns(result)


def _supply_columns(result: ResultLike) -> dict[str, Any]:
    instance = result.instance
    columns: dict[str, Any] = {}
    if not (result.has_solution and instance.features & {"min_load", "handling_cost", "suppliers"}):
        return columns
    if instance.min_load is not None:
        columns["min_load"] = instance.min_loads_of(len(result.centers), result.sites)
    if instance.handling_cost is not None:
        columns["handling_cost"] = instance.handling_cost[result.sites]
    if instance.suppliers is not None:
        columns["supplier"], legs = instance.inbound_legs(result.centers, result.sites)
        if names := instance.supplier_names:
            columns["supplier_name"] = [names[supplier] for supplier in columns["supplier"]]
        columns["inbound_distance"] = legs
    if near := nearest_names(result):
        columns["near"] = near
    return columns


def supplier_labels(instance: Instance) -> list[str]:
    """Return each supplier's name, or else its number."""
    count = 0 if instance.suppliers is None else len(instance.suppliers)
    names = instance.supplier_names or [""] * count
    return [name or f"supplier {number}" for number, name in enumerate(names)]


def nearest_names(result: ResultLike) -> list[str]:
    """Return the name of the nearest named point to each centre, or none if no point has one."""
    instance, names = result.instance, result.instance.names or ()
    named = np.flatnonzero([bool(name) for name in names])
    if not (len(named) and result.has_solution):
        return []
    if instance.space is not None:
        nearest = instance.space.nearest(result.centers, instance.points[named])[0]
        return [names[row] for row in named[nearest]]
    assert result.sites is not None
    each = (instance.site_distances([site], named)[:, 0] for site in result.sites)
    return [names[named[apart.argmin()]] if np.isfinite(apart.min()) else "" for apart in each]


def trip_lengths(result: ResultLike) -> tuple[float, float]:
    """Return the mean trip of the weight that is served, and the longest trip of any point."""
    served = deliveries(result)
    weight = float(served.weights.sum())
    mean = float(served.weights @ served.distances) / weight if weight else 0.0
    return mean, float(served.distances.max(initial=0.0))


def point_columns(result: ResultLike) -> dict[str, Any]:
    """Return an array for each column of assignments.csv after the name, in its order."""
    instance = result.instance
    columns = {
        "weight": instance.weights,
        "center": result.assignment,
        "distance": result.distances,
    }
    if has_own_loads(instance):
        columns["load"] = instance.loads
    if instance.radius is not None:
        columns["covered"] = uncovered_shares(result) == 0
    if instance.split:
        columns["share"] = result.shares.max(axis=1).toarray().ravel()
    return columns


def unserved_shares(result: ResultLike) -> Floats:
    """Return the share of each point that no centre serves."""
    return Shares(*deliveries(result)[:3]).left_out(result.instance.n)


def uncovered_shares(result: ResultLike) -> Floats:
    """Return the share of each point that no centre serves within the radius."""
    served, instance = deliveries(result), result.instance
    within = instance.trip_cost.covers(served.distances)
    return Shares(*served[:3]).only(within).left_out(instance.n)


def missed_shares(result: ResultLike) -> Floats:
    """Return the share of each point that is not covered or, without a radius, not served."""
    return unserved_shares(result) if result.instance.radius is None else uncovered_shares(result)


def shares_by_point(result: ResultLike) -> list[dict[int, float] | None]:
    """Return each shared point's share by centre, and None for any other point."""
    shared = deliveries(result).of_shared_points()
    by_point: dict[int, dict[int, float]] = {}
    columns = (shared.points, shared.centers, shared.shares)
    for point, center, share in zip(*(column.tolist() for column in columns), strict=True):
        by_point.setdefault(point, {})[center] = share
    return [by_point.get(point) for point in range(result.instance.n)]


def center_capacities(result: ResultLike) -> Floats | None:
    """Return each centre's capacity, or None if the instance has none."""
    if not result.has_solution:
        return None
    return result.instance.capacities_of(len(result.centers), result.sites)


def full_centers(result: ResultLike) -> Indices:
    """Return the centres that have no room left."""
    capacities = center_capacities(result)
    if capacities is None:
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(result.loads >= capacities * (1 - _SPARE))


def center_names(result: ResultLike) -> list[str]:
    """Return each centre's own or its site's name, or no names if none has one."""
    instance = result.instance
    names = list(instance.existing_names or ())[: len(result.centers)]
    names += [""] * (len(result.centers) - len(names))
    if result.sites is not None and (of_sites := instance.site_names):
        names = [name or of_sites[site] for name, site in zip(names, result.sites, strict=True)]
    return names if any(names) else []


def closed_sites(result: ResultLike) -> Indices:
    """Return the sites where no centre stands."""
    sites = np.arange(result.instance.site_count)
    return sites if result.sites is None else np.delete(sites, result.sites)


def site_columns(instance: Instance) -> dict[str, Any]:
    """Return each site's costs and limits of load, as far as the instance has them."""
    names = ("opening_cost", "capacity", "min_load", "handling_cost")
    return {name: column for name in names if (column := getattr(instance, name)) is not None}


def input_rows(instance: Instance) -> Indices:
    """Return each point's row in the input, which counts the rows that were left out."""
    skipped = np.array(instance.skipped_rows, dtype=np.intp)
    return np.delete(np.arange(instance.n + len(skipped)), skipped)


def as_records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn columns into a dict of plain values for each row, with None for what is infinite."""
    lists = [plain_column(column) for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def plain_column(column: Any) -> list[Any]:
    """Return an array or a sequence as a list, with None for an array's infinite numbers."""
    if not isinstance(column, np.ndarray):
        return list(column)
    if column.dtype.kind == "f" and not np.isfinite(column).all():
        column = np.where(np.isfinite(column), column.astype(object), np.array(None))
    return column.tolist()


def is_weighted(instance: Instance) -> bool:
    """Tell whether any point has a weight other than 1."""
    return bool((instance.weights != 1).any())


def has_own_loads(instance: Instance) -> bool:
    """Tell whether the points' loads differ from their weights."""
    return not np.array_equal(instance.loads, instance.weights)


def sites_are_points(instance: Instance) -> bool:
    """Tell whether the sites stand just where the points do, but for existing centres."""
    return instance.sites_are_points
