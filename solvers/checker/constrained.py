"""Check the certificate for centres anywhere, with constraints, suppliers or cover.

For any multipliers λ up to the penalties of the rows that `rows` derives, a solution costs at least

    Σ_j λ_j + Σ_b β_b m_b − Σ_i sup G_i.

G_i(x) is the most that centre i can make at x of Σ_j z_j (λ_j − w_j d(x, a_j)^q − w_j r(x)), plus
the dual value β_b of each branch that counts it at x. Here r(x) is the inbound rate times the
distance from the nearest supplier. The shares z are of rows within their limits, and their load is
from the centre's least to its capacity; where there are none, G_i(x) is −∞. The certificate names
a ceiling for each G_i. An existing centre's is evaluated.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .anywhere import box_of, image, image_weights
from .cases import Case, Goal, cases
from .cell_gain import Center, Charges
from .fields import EPS, UNDERFLOW, Floats, indices, numbers, require
from .knapsack import shared_gain, usable_loads
from .limited_ceiling import stays_below
from .measuring import RADIUS, allowed, between, wrapped
from .rows import Rows, given_places, may_share, row_penalties, rows_of, widest_span
from .service_level import cover_price, most_uncovered
from .trips import least_costs, steepest, trip_of
from .whole_knapsack import whole_gain

_shared_gain = cached_njit(shared_gain, nogil=True, error_model="numpy")
_whole_gain = cached_njit(whole_gain, nogil=True, error_model="numpy")


class Region(NamedTuple):
    """What a branch counts: those of some centres that lie in a box, and maybe serve a point."""

    holds: Any  # for each centre, whether it is one of them
    box: list[Floats]
    point: int  # or −1


class Scene(NamedTuple):
    """The problem after any projection, widened by what that may have rounded."""

    instance: Instance
    rows: Rows
    points: Floats  # of the rows
    existing: Floats
    suppliers: Floats
    least_loads: Floats
    capacities: Floats
    radius: float  # beyond which a trip leaves its point uncovered
    moved: Floats  # the most by which rounding can have lengthened each row's trip, or its leg
    whole: bool  # whether each share z is held to 0 or 1


def check_knapsack_tree(instance: Instance, certificate: Mapping[str, Any], goal: Goal) -> None:
    """Refuse a certificate of the kind "knapsack" unless every case reaches the goal."""
    whole = certificate.get("whole", False)
    require(isinstance(whole, bool), "The certificate's whole must be true or false.")
    require(not (whole and instance.split), "Shared points cannot be taken whole.")
    scene = _scene(instance, certificate["projection"], whole)
    copies = len(scene.points) - instance.n
    for case in cases(certificate["tree"], instance.n, lambda node: _region(scene, node), copies):
        goal.refuse_if(_doubt(scene, case, goal.least), case)


def _scene(instance: Instance, projection: Mapping[str, Any] | None, whole: bool) -> Scene:
    n, places = instance.n, given_places(instance)
    places, errors = image(instance, wrapped(places) if instance.on_globe else places, projection)
    weights, loads, limits = rows_of(instance)
    own = np.arange(len(weights)) % n  # each row's point
    moved = errors[own] + 2 * errors[n:].max(initial=0.0)
    limits, radius = (
        limit * (1 + 2e-12 * bool(projection)) + moved.max()
        for limit in (limits, allowed(instance.radius))
    )
    require(np.isfinite(places).all() and (limits >= 0).all(), "The projection overflows.")
    rows = Rows(image_weights(instance, weights, projection), loads, limits)
    existing, suppliers = np.split(places[n:], [len(instance.existing)])
    least, most = usable_loads(instance)
    return Scene(
        instance, rows, places[own], existing, suppliers, least, most, radius, moved, whole
    )


def _region(scene: Scene, node: Mapping[str, Any]) -> Region:
    instance, k = scene.instance, len(scene.capacities)
    centers = indices(node["centers"], "A branch's centers", k, len(node["centers"]))
    point = -1
    if "point" in node:
        point = int(indices(node["point"], "A branch's point", len(scene.points)))
        # A copy has no load, so one centre can always take all of it.
        shared = may_share(instance) and point < instance.n
        require(not shared, "A branch on a point is not valid where points are shared.")
        require(node["count"] == 0, "A branch on a point must have the count 0.")
    holds = np.zeros(k, dtype=bool)
    holds[centers] = True
    return Region(holds, box_of(node, scene.points.shape[1]), point)


def _doubt(scene: Scene, case: Case, least: float) -> str:
    """Prove that the case costs more than `least` and return "", or say what stands in the way."""
    instance, k, fixed = scene.instance, len(scene.capacities), len(scene.existing)
    on_points = np.array([region.point >= 0 for region in case.regions], dtype=bool)
    require(not case.bonuses[on_points].any(), "A branch on a point has a bonus.")
    price = cover_price(instance, case.leaf)
    penalties, charges = row_penalties(instance, price), _charges(scene, price)
    loss = price * most_uncovered(instance)
    # Where only the centres of a region may serve a row, one of them does.
    is_served = on_points & (case.signs > 0)
    penalties[[case.regions[branch].point for branch in np.flatnonzero(is_served)]] = np.inf
    case = case._replace(multipliers=np.minimum(case.multipliers, penalties))
    trip, (weights, loads, _) = trip_of(instance), scene.rows
    ceilings = numbers(case.leaf["ceilings"], "A leaf's ceilings", k)
    for center in range(fixed):
        ceilings[center] = _gain_of_existing(scene, case, center, charges)
    if (ceilings == -np.inf).any() or (scene.least_loads > scene.capacities).any():
        return ""  # Some centre cannot carry its least load.
    terms = np.concatenate([case.multipliers, case.bonuses * case.limits, -ceilings, [-loss]])
    # Rounding counts against the certificate, so huge terms that cancel prove nothing.
    sizes = (
        np.abs(terms).sum()
        + k * np.abs(case.multipliers).sum()
        + fixed * np.abs(case.bonuses).sum()
    )
    if not math.isfinite(sizes):
        return "its numbers overflow"
    spare = math.fsum(terms.tolist()) - 8 * EPS * sizes - UNDERFLOW * len(terms) * k
    spare -= _moved_cost(scene, case.multipliers) + least
    if not spare > 0:
        return "its ceilings are too high"

    lowest: dict[tuple[Any, ...], int] = {}  # among the new centres that nothing tells apart
    for center in fixed + np.argsort(ceilings[fixed:]):
        held = (region.holds[center] for region in case.regions)
        lowest.setdefault((scene.least_loads[center], scene.capacities[center], *held), center)
    radius, share = RADIUS[instance.unit] if instance.on_globe else None, spare / (k - fixed + 0.01)
    rows = np.column_stack([scene.points, weights, case.multipliers, loads])
    for center in lowest.values():
        rules, ceiling = _rules(scene, case, center), ceilings[center] + share
        if doubt := stays_below(rows, radius, rules, ceiling, share / 2, trip, charges):
            return doubt
    return ""


def _charges(scene: Scene, price: float) -> Charges:
    """Return what rows pay besides their trips, where uncovered weight pays this price."""
    rates = np.tile([float(scene.instance.inbound_rate), 0.0], (len(scene.suppliers), 1))
    fines = price * np.resize(scene.instance.weights, len(scene.points)) * (1 - 4 * EPS)
    return Charges(np.hstack([scene.suppliers, rates]), scene.radius, fines)


def _moved_cost(scene: Scene, multipliers: Floats) -> float:
    """Return the most that the rounding of a projection can have added to the bound."""
    instance, weights = scene.instance, scene.rows.weights
    if not scene.moved.any():
        return 0.0
    if instance.min_load is not None:  # Then even the longest trip may count, at a loss.
        longest = np.float64(2 * (widest_span(instance) + scene.moved.max()))
        multipliers = weights * longest**instance.power
    legs = instance.inbound_rate * weights * (instance.suppliers is not None)
    return float(scene.moved @ (steepest(trip_of(instance), weights, multipliers) + legs))


def _rules(scene: Scene, case: Case, center: int) -> Center:
    """Return what holds for a centre. A row that it never serves gets the limit −∞."""
    least, capacity = float(scene.least_loads[center]), float(scene.capacities[center])
    limits, own = scene.rows.limits.copy(), []
    if not scene.instance.split:
        limits[scene.rows.loads > capacity] = -np.inf
    for branch, (region, sign) in enumerate(zip(case.regions, case.signs, strict=True)):
        if region.holds[center] and (region.point >= 0 or case.bonuses[branch]):
            own.append(branch)
        elif region.point >= 0 and sign > 0:
            limits[region.point] = -np.inf
    boxes = np.reshape([case.regions[branch].box for branch in own], (-1, 2, scene.points.shape[1]))
    rows = np.array([case.regions[branch].point for branch in own], dtype=np.intp)
    branches = boxes, case.bonuses[own], rows, case.signs[own] < 0
    return Center(capacity, limits, *branches, scene.whole, least)


def _gain_of_existing(scene: Scene, case: Case, center: int, charges: Charges) -> float:
    instance, place, (weights, loads, _) = scene.instance, scene.existing[center], scene.rows
    rules, apart = _rules(scene, case, center), between(instance, scene.points, place)
    inside = ((rules.boxes[:, 0] <= place) & (place < rules.boxes[:, 1])).all(axis=1)
    serves = apart <= rules.limit
    serves[rules.barred_rows[(rules.barred_rows >= 0) & (inside == rules.barred_inside)]] = False
    costs = least_costs(trip_of(instance), weights, apart) + charges.fines * (apart > scene.radius)
    if len(scene.suppliers):
        costs += weights * (instance.inbound_rate * between(instance, scene.suppliers, place).min())
    # A loss that overflowed would pass for a row that cannot be served.
    profits = np.maximum(case.multipliers - costs * (1 - 4 * EPS), -1e308)
    require(not np.isnan(profits[serves]).any(), "The costs at an existing centre overflow.")
    items = profits[serves], loads[serves], int(serves.sum()), rules.least_load, rules.capacity
    gain = _whole_gain(*items)[0] if scene.whole else _shared_gain(*items)
    return gain + math.fsum(rules.duals[inside])
