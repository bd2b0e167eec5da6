"""Check a stated solution against every constraint, and find what it costs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.features import AT_SITES
from mflp_models.instance import Instance

from .fields import TOLERANCE, Floats, Indices, Refusal, indices, number, numbers, require
from .measuring import RADIUS, allowed, between, to_sites

Record = Mapping[str, Any]

CHECKED_FEATURES = AT_SITES  # those whose costs and constraints this module knows

_MOST_GRAIN = 1e-6  # of a cost on the globe


class Placement(NamedTuple):
    """The centres' positions, and their sites if there are any."""

    centers: Floats
    sites: Indices | None


class Tally(NamedTuple):
    """The two parts of a solution's cost, and each centre's load."""

    transport_cost: float
    opening_cost: float
    loads: Floats

    @property
    def cost(self) -> float:
        """Both parts."""
        return self.transport_cost + self.opening_cost


def checked_cost(instance: Instance, record: Record) -> float:
    """Return the true cost of a record's solution, having checked all that it says about it."""
    extended = instance.format_version > 1
    placement = _placement(instance, record, "centers", "sites")
    assignment = indices(record["assignment"], "assignment", len(placement.centers), instance.n)
    plain = instance.family == "plain"
    served = _nearest(instance, placement) if plain else assignment
    tally = _tally(instance, placement, served, record["shares"] if extended else None)
    cost, stated = tally.cost, number(record["cost"], "cost")
    right = _agree(instance, stated, cost)
    require(right, f"The cost is given as {stated!r}, but these centres cost {cost!r}.")
    if plain:
        least, apart = (_apart(instance, placement, slice(None), to) for to in (served, assignment))
        near = apart <= least * (1 + TOLERANCE) + _grain(instance)
        require(near.all(), f"assignment[{near.argmin()}] is not that point's nearest centre.")
    if extended:
        for part in ("transport_cost", "opening_cost"):
            true = getattr(tally, part)
            right = abs(number(record[part], part) - true) <= TOLERANCE * cost
            require(right, f"{part} is given as {record[part]!r}, but it is {true!r}.")
        loads = _tally(instance, placement, assignment, None).loads if plain else tally.loads
        same = np.isclose(numbers(record["loads"], "loads", len(loads)), loads, TOLERANCE, 0)
        wrong = same.argmin()
        require(same.all(), f"loads[{wrong}] is wrong: that centre carries {loads[wrong]:.10g}.")
    return cost


def check_no_solution(record: Record) -> None:
    """Refuse a record without a cost that still lists parts of a solution."""
    for field in ("centers", "assignment", "sites", "shares", "loads", "transport_cost"):
        require(record[field] in (None, []), f"The result has no cost, but it has {field}.")


def checked_start_cost(instance: Instance, record: Record) -> float:
    """Return what a record's start costs, or infinity if it has none that is seen to hold."""
    stated = record.get("start_cost")
    if record.get("start") is None and stated is None:
        return math.inf
    placement = _placement(instance, record, "start", "start_sites")
    if (assignment := record.get("start_assignment")) is None:
        assignment = _nearest(instance, placement)
    assignment = indices(assignment, "start_assignment", len(placement.centers), instance.n)
    try:
        cost = _tally(instance, placement, assignment, record.get("start_shares")).cost
    except Refusal as refusal:
        require(stated is None, f"The start has a start_cost, but it is no solution. {refusal}")
        return math.inf
    right = stated is None or _agree(instance, number(stated, "start_cost"), cost)
    require(right, f"start_cost is wrong: the start costs {cost!r}.")
    return cost


def _placement(instance: Instance, record: Record, name: str, sites_name: str) -> Placement:
    count = instance.k or len(record[name])
    centers = numbers(record[name], name, count, instance.dimension)
    fixed = len(instance.existing)
    kept = np.array_equal(centers[:fixed], instance.existing)
    require(kept, f"The first centres in {name} are not the existing ones.")
    if instance.sites is None:
        require(
            record.get(sites_name) is None, f"There are {sites_name}, but the problem has none."
        )
        on_earth = not instance.on_globe or (np.abs(centers) <= (360, 90)).all()
        require(on_earth, f"In {name}, a longitude or latitude is out of range.")
        return Placement(centers, None)
    sites = indices(record[sites_name], sites_name, instance.site_count, count)
    require(len(np.unique(sites)) == count, f"{sites_name} holds a site twice.")
    kept = np.array_equal(sites[:fixed], instance.existing_sites)
    require(kept, f"The first centres in {sites_name} are not the existing ones.")
    require(np.array_equal(centers, instance.sites[sites]), f"{name} are not at their sites.")
    return Placement(centers, sites)


def _apart(instance: Instance, placement: Placement, rows: Any, columns: Any) -> Floats:
    """Return the distances from points to centres; infinite where one cannot serve."""
    if placement.sites is not None:
        return to_sites(instance, np.arange(instance.n)[rows], placement.sites[columns])
    apart = between(instance, instance.points[rows], placement.centers[columns])
    return np.where(apart <= allowed(instance.max_distance), apart, np.inf)


def _nearest(instance: Instance, placement: Placement) -> Indices:
    least, nearest = np.full(instance.n, np.inf), np.zeros(instance.n, dtype=np.intp)
    for center in range(len(placement.centers)):
        apart = _apart(instance, placement, slice(None), center)
        nearest[apart < least] = center
        np.minimum(least, apart, out=least)
    return nearest


def _tally(instance: Instance, placement: Placement, assignment: Indices, shared: Any) -> Tally:
    count, sites = len(placement.centers), placement.sites
    rows, columns, shares = _shares(instance, assignment, shared, count)
    apart = _apart(instance, placement, rows, columns)
    if instance.family != "plain" and not (reached := np.isfinite(apart)).all():
        pair = reached.argmin()
        raise Refusal(f"Point {rows[pair]} is served by centre {columns[pair]}, which is too far.")
    loads = np.bincount(columns, instance.loads[rows] * shares, count).astype(float)
    if instance.capacity is not None:
        capacities = instance.capacity if sites is None else instance.capacity[sites]
        full = (fits := loads <= allowed(capacities)).argmin()
        carried = f"{loads[full]:.10g}, above its capacity of {capacities[full]:.10g}"
        require(fits.all(), f"Centre {full} carries {carried}.")
    opening = 0.0 if instance.opening_cost is None else math.fsum(instance.opening_cost[sites])
    return Tally(float(instance.weights[rows] * shares @ apart), opening, loads)


def _shares(
    instance: Instance, assignment: Indices, shared: Any, count: int
) -> tuple[Indices, Indices, Floats]:
    """Return the row, the centre and the share of every pair that serves."""
    n = instance.n
    if shared is None:
        return np.arange(n), assignment, np.ones(n)
    require(instance.split, "Points are shared, but the problem does not split them.")
    size = len(shared["points"])
    rows = indices(shared["points"], "The shared points", n, size)
    columns = indices(shared["centers"], "The centres of shared points", count, size)
    shares = numbers(shared["shares"], "The shares", size)
    require((shares > 0).all(), "A share is not positive.")
    require(len(np.unique(rows * count + columns)) == size, "A share is listed twice.")
    whole = np.setdiff1d(np.arange(n), rows)
    rows, columns = np.append(whole, rows), np.append(assignment[whole], columns)
    shares = np.append(np.ones(len(whole)), shares)
    totals = np.bincount(rows, shares)
    served = np.abs(totals - 1) <= TOLERANCE
    require(served.all(), f"The shares of point {served.argmin()} do not add up to 1.")
    assigned = np.bincount(rows, shares * (columns == assignment[rows]))
    largest = shares <= assigned[rows]
    wrong = rows[largest.argmin()]
    require(largest.all(), f"assignment[{wrong}] is not that point's largest share.")
    # Shares a little short of 1 would stretch a capacity further than any bound allows for.
    return rows, columns, shares / totals[rows]


def _grain(instance: Instance) -> float:
    """Return how far off the first release, with its unit vectors, could measure a distance."""
    return 2e-15 * RADIUS[instance.unit] if instance.on_globe else 0.0


def _agree(instance: Instance, stated: float, cost: float) -> bool:
    # One great weight must not turn that grain into room for any cost at all.
    room = min(_grain(instance) * instance.weights.sum(), _MOST_GRAIN * cost)
    room *= instance.format_version == 1
    return abs(stated - cost) <= TOLERANCE * cost + room < math.inf
