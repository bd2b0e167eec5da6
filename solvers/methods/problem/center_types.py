"""Types of centre. Centres of one type are interchangeable, so the bound prices them once."""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats
from mflp_models.instance import Instance


class CenterType(NamedTuple):
    """Centres that obey the same rules, in the input's rows and units."""

    centers: tuple[int, ...]
    capacity: float = math.inf
    loads: Floats | None = None  # the instance's by default
    low: Floats | None = None  # the corners of a closed box that holds each centre
    high: Floats | None = None
    limits: Floats | None = None  # how far each point may be; negative if it may not be served

    @property
    def is_fixed(self) -> bool:
        """Whether the centres have one place only."""
        return self.low is not None and self.high is not None and (self.low == self.high).all()


def center_types_of(instance: Instance) -> list[CenterType]:
    """Return a type for each existing centre, and one for each capacity of the new ones."""
    k, existing, limit = instance.most_centers, len(instance.existing), instance.max_distance
    capacities = np.full(k, math.inf) if instance.capacity is None else instance.capacity
    limits = None if limit is None else np.full(instance.n, limit)
    types = [
        CenterType((center,), capacities[center], low=place, high=place, limits=limits)
        for center, place in enumerate(instance.existing)
    ]
    for capacity in np.unique(capacities[existing:]):
        alike = existing + np.flatnonzero(capacities[existing:] == capacity)
        types.append(CenterType(tuple(alike.tolist()), capacity, limits=limits))
    return types


def usable_capacity(capacity: float, loads: Floats, split: bool) -> float:
    """Return a finite load that no centre of this capacity exceeds, as low as is evident."""
    total = float(loads.sum())
    capacity *= 1 + 2 * TOLERANCE
    if capacity >= 2 * total:
        return 2 * total + 1
    if split or not (unit := _common_unit(loads)):
        return capacity
    return math.floor(capacity / unit) * unit * (1 + 1e-11)  # loads are summed with errors


def _common_unit(loads: Floats) -> float:
    """Return a number that divides every load exactly, or 0 if none is evident."""
    distinct = np.unique(loads[loads > 0])
    if len(distinct) == 1:
        return float(distinct[0])
    is_whole = (distinct == np.floor(distinct)).all() and distinct.max(initial=0) < 2**53
    return float(np.gcd.reduce(distinct.astype(np.int64))) if is_whole else 0.0
