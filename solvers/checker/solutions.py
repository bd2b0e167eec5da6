"""Check a stated solution against every constraint, and find what it costs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.features import AT_SITES, PLAIN
from mflp_models.instance import Instance

from .fields import TOLERANCE, Floats, Indices, Refusal, indices, number, numbers, require
from .measuring import RADIUS, allowed, between, inbound_legs, nearest_of_sites, required, to_sites

Record = Mapping[str, Any]

# Those whose costs and constraints this module knows.
CHECKED_FEATURES = AT_SITES | {"cover", "longest", "count", "min_covered", "unserved_cost"}
CHECKED_FEATURES |= {"norm", "power"}
CHECKED_FEATURES |= {"min_load", "suppliers", "handling_cost"}
LEFT_OUT = -1

_NEWER_PARTS = ("unserved_cost", "inbound_cost", "handling_cost", "covered")
# A record may lack these parts, unless its problem has the feature that causes them.
_OPTIONAL = {"inbound_cost": "suppliers", "handling_cost": "handling_cost"}
_MOST_GRAIN = 1e-6  # of a cost on the globe


class Placement(NamedTuple):
    """The centres' positions, and their sites if there are any."""

    centers: Floats
    sites: Indices | None


class Tally(NamedTuple):
    """What a solution minimises, the parts of its total cost, its cover, and each centre's load."""

    cost: float
    transport_cost: float
    opening_cost: float
    unserved_cost: float
    inbound_cost: float
    handling_cost: float
    covered: float | None
    loads: Floats


def is_labelled(record: Record) -> bool:
    """Tell whether `method` is only a label, and the options say what gave the solution."""
    return "method" in record["options"]


def checked_cost(instance: Instance, record: Record) -> float:
    """Return the true cost of a record's solution, having checked all that it says about it."""
    extended = instance.format_version > 1
    placement = _placement(instance, record, "centers", "sites")
    assignment = _assignment(instance, record["assignment"], "assignment", placement)
    plain = instance.features <= PLAIN and not is_labelled(record)  # it may bring its assignment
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
        newer = _NEWER_PARTS if instance.format_version > 2 else ()
        for part in ("transport_cost", "opening_cost", *newer):
            if (
                part not in record
                and part in _OPTIONAL
                and _OPTIONAL[part] not in instance.features
            ):
                continue
            if (true := getattr(tally, part)) is None:
                require(record[part] is None, f"The result has {part}, but the problem no radius.")
                continue
            is_part_of_cost = instance.objective == "total" and part != "covered"
            room = TOLERANCE * (cost if is_part_of_cost else true)
            right = abs(number(record[part], part) - true) <= room
            require(right, f"{part} is given as {record[part]!r}, but it is {true!r}.")
        loads = _tally(instance, placement, assignment, None).loads if plain else tally.loads
        same = np.isclose(numbers(record["loads"], "loads", len(loads)), loads, TOLERANCE, 0)
        wrong = same.argmin()
        require(same.all(), f"loads[{wrong}] is wrong: that centre carries {loads[wrong]:.10g}.")
    return cost


def check_no_solution(record: Record) -> None:
    """Refuse a record without a cost that still lists parts of a solution."""
    for field in ("centers", "assignment", "sites", "shares", "loads", "transport_cost"):
        require(record.get(field) in (None, []), f"The result has no cost, but it has {field}.")
    require(record.get("covered") is None, "The result has no cost, but it has covered.")


def checked_start_cost(instance: Instance, record: Record) -> float:
    """Return what a record's start costs, or infinity if it has none that is seen to hold."""
    stated = record.get("start_cost")
    if record.get("start") is None and stated is None:
        return math.inf
    placement = _placement(instance, record, "start", "start_sites")
    if (assignment := record.get("start_assignment")) is None:
        assignment = _nearest(instance, placement)
    assignment = _assignment(instance, assignment, "start_assignment", placement)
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
    require(count > 0, f"There are no centres in {name}.")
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
    if placement.sites is not None:
        return nearest_of_sites(instance, placement.sites)
    least, nearest = np.full(instance.n, np.inf), np.zeros(instance.n, dtype=np.intp)
    for center in range(len(placement.centers)):
        apart = _apart(instance, placement, slice(None), center)
        nearest[apart < least] = center
        np.minimum(least, apart, out=least)
    return nearest


def _may_be_left_out(instance: Instance) -> Any:
    """Tell for each point whether a solution may leave it, or a part of it, without a centre."""
    if instance.unserved_cost is not None:
        return np.isfinite(instance.unserved_cost)
    return np.full(instance.n, _only_cover_counts(instance))


def _only_cover_counts(instance: Instance) -> bool:
    has_share = instance.min_covered is not None
    return instance.objective == "cover" or (instance.objective == "count" and has_share)


def _assignment(instance: Instance, stated: Any, name: str, placement: Placement) -> Indices:
    count = len(placement.centers)
    least = LEFT_OUT if _may_be_left_out(instance).any() else 0
    return indices(stated, name, count, instance.n, least=least)


def _tally(instance: Instance, placement: Placement, assignment: Indices, shared: Any) -> Tally:
    count, sites = len(placement.centers), placement.sites
    rows, columns, shares, left_out = _shares(instance, assignment, shared, count)
    apart = _apart(instance, placement, rows, columns)
    if not instance.features <= PLAIN and not (reached := np.isfinite(apart)).all():
        pair = reached.argmin()
        raise Refusal(f"Point {rows[pair]} is served by centre {columns[pair]}, which is too far.")
    _check_left_out(instance, placement, left_out)
    loads = np.bincount(columns, instance.loads[rows] * shares, count).astype(float)
    _check_loads(instance, sites, loads)
    weights, within = instance.weights[rows] * shares, apart <= allowed(instance.radius)
    covered = None if instance.radius is None else math.fsum(weights[within].tolist())
    if instance.min_covered is not None:
        needed = instance.min_covered * math.fsum(instance.weights.tolist())
        enough = allowed(covered) >= needed
        require(enough, f"The centres cover a weight of {covered!r}, but must cover {needed!r}.")
    elif instance.objective == "count" and not within.all():
        raise Refusal(f"Point {rows[within.argmin()]} is not within the radius of its centre.")

    transport = float(weights @ (apart if instance.power == 1 else apart**instance.power))
    opening = 0.0 if instance.opening_cost is None else math.fsum(instance.opening_cost[sites])
    missed, unserved = np.flatnonzero(left_out), 0.0
    lost = instance.weights[missed] * left_out[missed]
    if instance.unserved_cost is not None:
        unserved = float(lost @ instance.unserved_cost[missed])
    inbound = handling = 0.0
    if instance.suppliers is not None:
        legs = inbound_legs(instance, *placement)[columns]
        require(np.isfinite(legs).all(), "A centre serves points, but no supplier reaches it.")
        inbound = instance.inbound_rate * float(weights @ legs)
    if instance.handling_cost is not None:
        handling = float(weights @ instance.handling_cost[sites][columns])
    cost = {
        "total": transport + opening + unserved + inbound + handling,
        "cover": float(weights[~within].sum() + lost.sum()),
        "longest": float(apart.max(initial=0.0)),
        "count": float(count),
    }[instance.objective]
    return Tally(cost, transport, opening, unserved, inbound, handling, covered, loads)


def _check_left_out(instance: Instance, placement: Placement, left_out: Floats) -> None:
    if not left_out.any():
        return
    fine = (left_out == 0) | _may_be_left_out(instance)
    require(fine.all(), f"Point {fine.argmin()} is left out, but must be served.")
    if _only_cover_counts(instance) and instance.max_distance is not None:
        apart = _apart(instance, placement, slice(None), _nearest(instance, placement))
        require(np.isfinite(apart).all(), f"Point {apart.argmax()} has no centre within the limit.")


def _check_loads(instance: Instance, sites: Indices | None, loads: Floats) -> None:
    def of_centers(amounts: Floats) -> Floats:
        if sites is not None:
            return amounts[sites]
        # Where their number is free, the last amount stands for every new centre.
        return amounts[np.minimum(np.arange(len(loads)), len(amounts) - 1)]

    if instance.capacity is not None:
        full = (fits := loads <= allowed(most := of_centers(instance.capacity))).argmin()
        carried = f"{loads[full]:.10g}, above its capacity of {most[full]:.10g}"
        require(fits.all(), f"Centre {full} carries {carried}.")
    if instance.min_load is not None:
        least = of_centers(instance.min_load)
        idle = (fits := loads >= required(least)).argmin()
        carried = f"{loads[idle]:.10g}, below its least load of {least[idle]:.10g}"
        require(fits.all(), f"Centre {idle} carries {carried}.")


def _shares(
    instance: Instance, assignment: Indices, shared: Any, count: int
) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the row, centre and share of every pair that serves, and each row's share left out."""
    n, served = instance.n, np.flatnonzero(assignment != LEFT_OUT)
    if shared is None:
        return served, assignment[served], np.ones(len(served)), 1.0 * (assignment == LEFT_OUT)
    require(instance.split, "Points are shared, but the problem does not split them.")
    size = len(shared["points"])
    rows = indices(shared["points"], "The shared points", n, size)
    columns = indices(shared["centers"], "The centres of shared points", count, size)
    shares = numbers(shared["shares"], "The shares", size)
    require((shares > 0).all(), "A share is not positive.")
    require(len(np.unique(rows * count + columns)) == size, "A share is listed twice.")
    whole = np.setdiff1d(served, rows)
    rows, columns = np.append(whole, rows), np.append(assignment[whole], columns)
    shares = np.append(np.ones(len(whole)), shares)
    totals = np.bincount(rows, shares, n)
    is_whole = np.abs(totals - 1) <= TOLERANCE
    fine = is_whole | ((totals < 1) & _may_be_left_out(instance))
    require(fine.all(), f"The shares of point {fine.argmin()} do not add up to 1.")
    assigned = np.bincount(rows, shares * (columns == assignment[rows]), n)
    largest = shares <= assigned[rows]
    if len(wrong := rows[~largest]):
        raise Refusal(f"assignment[{wrong[0]}] is not that point's largest share.")
    # Shares a little short of 1 would stretch a capacity further than any bound allows for.
    shares = shares / np.where(is_whole, totals, 1.0)[rows]
    return rows, columns, shares, np.where(is_whole, 0.0, 1 - totals)


def _grain(instance: Instance) -> float:
    """Return how far off the first release, with its unit vectors, could measure a distance."""
    return 2e-15 * RADIUS[instance.unit] if instance.on_globe else 0.0


def _agree(instance: Instance, stated: float, cost: float) -> bool:
    # One great weight must not turn that grain into room for any cost at all.
    room = min(_grain(instance) * instance.weights.sum(), _MOST_GRAIN * cost)
    room *= instance.format_version == 1
    return abs(stated - cost) <= TOLERANCE * cost + room < math.inf
