"""Check the certificate for centres anywhere, with capacities, a distance limit or cover.

For any multipliers λ up to the penalties of the rows that `rows` derives, a solution costs at least

    Σ_j λ_j + Σ_b β_b m_b − Σ_i sup G_i.

G_i(x) is the most that centre i can make at x of Σ_j z_j (λ_j − w_j d(x, a_j)^q), with shares z of
the rows within their limits that fit its capacity, plus the dual value β_b of each branch that
counts it at x. The certificate names a ceiling for each G_i. An existing centre's is evaluated.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .anywhere import box_of, image, image_weights
from .cases import Case, Goal, cases
from .fields import EPS, UNDERFLOW, Floats, indices, numbers, require
from .knapsack import shared_gain, usable_capacities, whole_gain
from .limited_ceiling import Center, stays_below
from .measuring import RADIUS, between, wrapped
from .rows import Rows, leaf_penalties, rows_of
from .trips import least_costs, steepest, trip_of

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
    capacities: Floats
    moved: Floats  # the most by which rounding can have lengthened each row's trip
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
    n, places = instance.n, np.vstack([instance.points, instance.existing])
    places, errors = image(instance, wrapped(places) if instance.on_globe else places, projection)
    weights, loads, limits = rows_of(instance)
    own = np.arange(len(weights)) % n  # each row's point
    moved = errors[own] + errors[n:].max(initial=0.0)
    limits = limits * (1 + 2e-12 * bool(projection)) + moved.max()
    require(np.isfinite(places).all() and (limits >= 0).all(), "The projection overflows.")
    rows = Rows(image_weights(instance, weights, projection), loads, limits)
    return Scene(instance, rows, places[own], places[n:], usable_capacities(instance), moved, whole)


def _region(scene: Scene, node: Mapping[str, Any]) -> Region:
    instance, k = scene.instance, len(scene.capacities)
    centers = indices(node["centers"], "A branch's centers", k, len(node["centers"]))
    point = -1
    if "point" in node:
        point = int(indices(node["point"], "A branch's point", len(scene.points)))
        # A copy has no load, so one centre can always take all of it.
        shared = instance.split and instance.capacity is not None and point < instance.n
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
    penalties, loss = leaf_penalties(instance, case.leaf)
    # Where only the centres of a region may serve a row, one of them does.
    is_served = on_points & (case.signs > 0)
    penalties[[case.regions[branch].point for branch in np.flatnonzero(is_served)]] = np.inf
    case = case._replace(multipliers=np.minimum(case.multipliers, penalties))
    trip, (weights, loads, _) = trip_of(instance), scene.rows
    ceilings = numbers(case.leaf["ceilings"], "A leaf's ceilings", k)
    for center in range(fixed):
        ceilings[center] = _gain_of_existing(scene, case, center)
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
    spare -= scene.moved @ steepest(trip, weights, case.multipliers) + least
    if not spare > 0:
        return "its ceilings are too high"

    lowest: dict[tuple[Any, ...], int] = {}  # among the new centres that nothing tells apart
    for center in fixed + np.argsort(ceilings[fixed:]):
        held = (region.holds[center] for region in case.regions)
        lowest.setdefault((scene.capacities[center], *held), center)
    radius, share = RADIUS[instance.unit] if instance.on_globe else None, spare / (k - fixed + 0.01)
    for center in lowest.values():
        multipliers, rules = _rules(scene, case, center)
        rows = np.column_stack([scene.points, weights, multipliers, loads])
        if doubt := stays_below(rows, radius, rules, ceilings[center] + share, share / 2, trip):
            return doubt
    return ""


def _rules(scene: Scene, case: Case, center: int) -> tuple[Floats, Center]:
    """Return what holds for a centre, and the multipliers with 0 for rows that it never serves."""
    instance, capacity = scene.instance, scene.capacities[center]
    multipliers = np.maximum(case.multipliers, 0.0)
    if not instance.split:
        multipliers[scene.rows.loads > capacity] = 0.0
    own = []
    for branch, (region, sign) in enumerate(zip(case.regions, case.signs, strict=True)):
        if region.holds[center] and (region.point >= 0 or case.bonuses[branch]):
            own.append(branch)
        elif region.point >= 0 and sign > 0:
            multipliers[region.point] = 0.0
    boxes = np.reshape([case.regions[branch].box for branch in own], (-1, 2, scene.points.shape[1]))
    rows = np.array([case.regions[branch].point for branch in own], dtype=np.intp)
    branches = boxes, case.bonuses[own], rows, case.signs[own] < 0
    return multipliers, Center(float(capacity), scene.rows.limits, *branches, scene.whole)


def _gain_of_existing(scene: Scene, case: Case, center: int) -> float:
    instance, place = scene.instance, scene.existing[center]
    multipliers, rules = _rules(scene, case, center)
    inside = ((rules.boxes[:, 0] <= place) & (place < rules.boxes[:, 1])).all(axis=1)
    multipliers[rules.barred_rows[(rules.barred_rows >= 0) & (inside == rules.barred_inside)]] = 0
    apart = between(instance, scene.points, place)
    profits = multipliers - least_costs(trip_of(instance), scene.rows.weights, apart)
    pays = (profits > 0) & (apart <= scene.rows.limits)
    knapsack = _whole_gain if scene.whole else _shared_gain
    gain = knapsack(profits[pays], scene.rows.loads[pays], int(pays.sum()), rules.capacity)
    return gain + math.fsum(rules.duals[inside])
