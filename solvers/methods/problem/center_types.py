"""Types of centre. Centres of one type are interchangeable, so the bound prices them once."""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats
from mflp_models.instance import Instance


class Load(NamedTuple):
    """A linear row about one centre: the sum of each point's amount times its share.

    Two points are kept apart by amounts of 1 and 1 with `most` 1, and together by 1 and −1 with
    `least` and `most` 0.
    """

    amounts: Floats  # of any sign
    least: float = -math.inf
    most: float = math.inf
    overtime: tuple[
        tuple[float, float], ...
    ] = ()  # each (level, rate ≥ 0) costs rate·(sum − level)₊


class CenterType(NamedTuple):
    """Centres that obey the same rules, in the input's rows and units.

    Types with the same `centers` are *alternatives*: each of those centres takes one of them.
    """

    centers: tuple[int, ...]
    capacity: float = math.inf
    loads: Floats | None = None  # the instance's by default
    low: Floats | None = None  # the corners of a closed box that holds each centre
    high: Floats | None = None
    limits: Floats | None = None  # how far each point may be; negative if it may not be served
    min_load: float = 0.0
    further_loads: tuple[Load, ...] = ()
    fixed_cost: float = 0.0  # ≥ 0, paid by each centre of this type
    surcharges: Floats | None = None  # ≥ 0, paid for serving all of each point, besides its trip
    half_spaces: Floats | None = None  # rows (a, b) with a·x ≤ b, within a finite box
    # In the Euclidean plane, each point's and then each supplier's factor in (0, 1] on axis 0.
    stretch: Floats | None = None

    @property
    def is_fixed(self) -> bool:
        """Whether the centres have one place only."""
        return self.low is not None and self.high is not None and (self.low == self.high).all()


def center_types_of(instance: Instance) -> list[CenterType]:
    """Return a type for each existing centre, and one for each range of loads of the others."""
    k, existing, limit = instance.most_centers, len(instance.existing), instance.max_distance
    capacities = np.full(k, math.inf) if instance.capacity is None else instance.capacity
    least = np.zeros(k) if instance.min_load is None else instance.min_load
    limits = None if limit is None else np.full(instance.n, limit)
    types = [
        CenterType((center,), capacities[center], None, place, place, limits, least[center])
        for center, place in enumerate(instance.existing)
    ]
    ranges = np.column_stack([capacities, least])[existing:]
    for capacity, min_load in np.unique(ranges, axis=0):
        alike = existing + np.flatnonzero((ranges == (capacity, min_load)).all(axis=1))
        types.append(CenterType(tuple(alike.tolist()), capacity, limits=limits, min_load=min_load))
    return types


def most_own_cost(center_type: CenterType) -> float:
    """Return the most that one centre of a type pays in fixed costs and overtime."""
    return center_type.fixed_cost + sum(
        rate * max(min(load.most, np.clip(load.amounts, 0, None).sum()) - level, 0.0)
        for load in center_type.further_loads
        for level, rate in load.overtime
    )


def usable_capacity(capacity: float, loads: Floats, split: bool) -> float:
    """Return a finite load that no centre of this capacity exceeds, as low as is evident."""
    total = float(loads.sum())
    capacity *= 1 + 2 * TOLERANCE
    if capacity >= 2 * total:
        return 2 * total or 1.0  # in the loads' own unit, since tolerances are relative to it
    if split or not (unit := _common_unit(loads)):
        return capacity
    return math.floor(capacity / unit) * unit * (1 + 1e-11)  # loads are summed with errors


def usable_min_load(min_load: float, loads: Floats, split: bool) -> float:
    """Return a load that no centre with this least load falls below, as high as is evident."""
    min_load *= 1 - 2 * TOLERANCE
    if split or not (unit := _common_unit(loads)):
        return min_load
    return math.ceil(min_load / unit) * unit * (1 - 1e-11)


def _common_unit(loads: Floats) -> float:
    """Return a number that divides every load exactly, or 0 if none is evident."""
    distinct = np.unique(loads[loads > 0])
    if len(distinct) == 1:
        return float(distinct[0])
    is_whole = (distinct == np.floor(distinct)).all() and distinct.max(initial=0) < 2**53
    return float(np.gcd.reduce(distinct.astype(np.int64))) if is_whole else 0.0
