"""Check the certificate for centres anywhere, with capacities or a distance limit.

Whatever the multipliers λ, a solution costs at least

    Σ_j λ_j + Σ_b β_b m_b − Σ_i sup G_i.

G_i(x) is the most that centre i can make at x of Σ_j z_j (λ_j − w_j d(x, a_j)), with shares z of
the rows within its limit that fit its capacity, plus the bonus β_b of each branch that counts it
at x. The certificate names a ceiling for each G_i. An existing centre's G_i is simply evaluated.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance
from mflp_models.kernel_cache import cached_njit

from .anywhere import box_of, image
from .cases import Case, Goal, cases
from .fields import EPS, UNDERFLOW, Floats, indices, numbers, require
from .knapsack import shared_gain, usable_capacities, whole_gain
from .limited_ceiling import Center, stays_below
from .measuring import RADIUS, allowed, between, wrapped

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
    points: Floats
    existing: Floats
    capacities: Floats
    limit: float
    lost: float  # the most by which rounding can have raised a solution's cost
    whole: bool  # whether each share z is held to 0 or 1


def highest_costs(instance: Instance) -> Floats:
    """Return terms whose sum, if there is any solution, some solution's cost does not exceed."""
    if instance.on_globe:
        widest = math.pi * RADIUS[instance.unit]
    else:
        widest = math.hypot(*np.ptp(np.vstack([instance.points, instance.existing]), axis=0))
    return instance.weights * min(widest, allowed(instance.max_distance))


def check_knapsack_tree(instance: Instance, certificate: Mapping[str, Any], goal: Goal) -> None:
    """Refuse a certificate of the kind "knapsack" unless every case reaches the goal."""
    whole = certificate.get("whole", False)
    require(isinstance(whole, bool), "The certificate's whole must be true or false.")
    require(not (whole and instance.split), "Shared points cannot be taken whole.")
    scene = _scene(instance, certificate["projection"], whole)
    for case in cases(certificate["tree"], instance.n, lambda node: _region(scene, node)):
        goal.refuse_if(_doubt(scene, case, goal.least), case)


def _scene(instance: Instance, projection: Mapping[str, Any] | None, whole: bool) -> Scene:
    n, places = instance.n, np.vstack([instance.points, instance.existing])
    places, errors = image(instance, wrapped(places) if instance.on_globe else places, projection)
    moved = errors[:n] + errors[n:].max(initial=0.0)
    limit = allowed(instance.max_distance) * (1 + 2e-12 * bool(projection)) + moved.max()
    require(np.isfinite(places).all() and limit >= 0, "The projection overflows.")
    lost = float(instance.weights @ moved)
    return Scene(instance, places[:n], places[n:], usable_capacities(instance), limit, lost, whole)


def _region(scene: Scene, node: Mapping[str, Any]) -> Region:
    instance, k = scene.instance, len(scene.capacities)
    centers = indices(node["centers"], "A branch's centers", k, len(node["centers"]))
    point = -1
    if "point" in node:
        shared = instance.split and instance.capacity is not None
        require(not shared, "A branch on a point is not valid where points are shared.")
        require(node["count"] == 0, "A branch on a point must have the count 0.")
        point = int(indices(node["point"], "A branch's point", instance.n))
    holds = np.zeros(k, dtype=bool)
    holds[centers] = True
    return Region(holds, box_of(node, scene.points.shape[1]), point)


def _doubt(scene: Scene, case: Case, least: float) -> str:
    """Prove that the case costs more than `least` and return "", or say what stands in the way."""
    instance, k, fixed = scene.instance, len(scene.capacities), len(scene.existing)
    on_points = np.array([region.point >= 0 for region in case.regions], dtype=bool)
    require(not case.bonuses[on_points].any(), "A branch on a point has a bonus.")
    ceilings = numbers(case.leaf["ceilings"], "A leaf's ceilings", k)
    for center in range(fixed):
        ceilings[center] = _gain_of_existing(scene, case, center)
    terms = np.concatenate([case.multipliers, case.bonuses * case.limits, -ceilings])
    # Rounding counts against the certificate, so huge terms that cancel prove nothing.
    sizes = (
        np.abs(terms).sum()
        + k * np.abs(case.multipliers).sum()
        + fixed * np.abs(case.bonuses).sum()
    )
    if not math.isfinite(sizes):
        return "its numbers overflow"
    spare = math.fsum(terms.tolist()) - 8 * EPS * sizes - UNDERFLOW * len(terms) * k
    spare -= scene.lost + least
    if not spare > 0:
        return "its ceilings are too high"

    lowest: dict[tuple[Any, ...], int] = {}  # among the new centres that nothing tells apart
    for center in fixed + np.argsort(ceilings[fixed:]):
        held = (region.holds[center] for region in case.regions)
        lowest.setdefault((scene.capacities[center], *held), center)
    radius, share = RADIUS[instance.unit] if instance.on_globe else None, spare / (k - fixed + 0.01)
    for center in lowest.values():
        multipliers, rules = _rules(scene, case, center)
        rows = np.column_stack([scene.points, instance.weights, multipliers, instance.loads])
        if doubt := stays_below(rows, radius, rules, ceilings[center] + share, share / 2):
            return doubt
    return ""


def _rules(scene: Scene, case: Case, center: int) -> tuple[Floats, Center]:
    """Return what holds for a centre, and the multipliers with 0 for rows that it never serves."""
    instance, capacity = scene.instance, scene.capacities[center]
    multipliers = np.maximum(case.multipliers, 0.0)
    if not instance.split:
        multipliers[instance.loads > capacity] = 0.0
    own = []
    for branch, (region, sign) in enumerate(zip(case.regions, case.signs, strict=True)):
        if region.holds[center] and (region.point >= 0 or case.bonuses[branch]):
            own.append(branch)
        elif region.point >= 0 and sign > 0:
            multipliers[region.point] = 0.0
    boxes = np.reshape([case.regions[branch].box for branch in own], (-1, 2, scene.points.shape[1]))
    rows = np.array([case.regions[branch].point for branch in own], dtype=np.intp)
    branches = boxes, case.bonuses[own], rows, case.signs[own] < 0
    return multipliers, Center(float(capacity), float(scene.limit), *branches, scene.whole)


def _gain_of_existing(scene: Scene, case: Case, center: int) -> float:
    instance, place = scene.instance, scene.existing[center]
    multipliers, rules = _rules(scene, case, center)
    inside = ((rules.boxes[:, 0] <= place) & (place < rules.boxes[:, 1])).all(axis=1)
    multipliers[rules.barred_rows[(rules.barred_rows >= 0) & (inside == rules.barred_inside)]] = 0
    apart = between(instance, scene.points, place)
    profits = multipliers - instance.weights * apart
    pays = (profits > 0) & (apart <= scene.limit)
    knapsack = _whole_gain if scene.whole else _shared_gain
    gain = knapsack(profits[pays], instance.loads[pays], int(pays.sum()), rules.capacity)
    return gain + math.fsum(rules.bonuses[inside])
