"""The words in which the line that states a problem gives each setting."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from .wording import counted, format_amount

if TYPE_CHECKING:
    from .instance import Instance

_ROUNDINGS = {"down": "down", "nearest": "to the nearest whole number"}


def span(amounts: Any) -> str:
    """Write the least and the most of some amounts, or the one value that they all have."""
    least, most = (
        format_amount(amount) if math.isfinite(amount) else "unlimited"
        for amount in (amounts.min(), amounts.max())
    )
    return least if least == most else f"{least} to {most}"


def sites(instance: Instance) -> str:
    """Say how many sites there are."""
    if instance.sites_are_points:
        return "every point a site"
    return f"among {counted(instance.site_count, 'site')}"


def opening_cost(instance: Instance) -> str:
    """Give the costs of the sites that are not open already."""
    import numpy as np

    costs = np.delete(np.asarray(instance.opening_cost), instance.existing_sites)
    return f"opening cost {span(costs)}" if len(costs) else ""


def rounding(instance: Instance) -> str:
    """Say which way distances are rounded."""
    return f"distances rounded {_ROUNDINGS[str(instance.rounding)]}"


def capacity(instance: Instance) -> str:
    """Give the capacities beside the load that they must hold."""
    return f"capacity {span(instance.capacity)}{_beside_the_load(instance)}"


def min_load(instance: Instance) -> str:
    """Give the least loads, and the total load unless the capacities' clause does."""
    beside = _beside_the_load(instance) if instance.capacity is None else ""
    return f"least load {span(instance.min_load)}{beside}"


def _beside_the_load(instance: Instance) -> str:
    load = f"a total {'load' if 'loads' in instance.features else 'demand'}"
    total = format_amount(instance.loads.sum())
    whole = "" if instance.split else "; each point served whole"
    return f" for {load} of {total}{whole}"


def split(instance: Instance) -> str:
    """Say that points may be shared."""
    return "points may be shared"


def objective(instance: Instance) -> str:
    """Say what is sought, where that is not the least total cost."""
    aims = {
        "cover": "most demand covered",
        "longest": "least longest trip",
        "count": "fewest centres",
    }
    return aims[instance.objective]


def radius(instance: Instance) -> str:
    """Give the radius, with any share that must be within it."""
    within = f"within {distance(instance, instance.radius or 0.0)}"
    if instance.min_covered is not None:
        return f"at least {format_amount(100 * instance.min_covered)}% of demand {within}"
    return f"every point {within}" if instance.must_cover_all else f"covered means {within}"


def max_distance(instance: Instance) -> str:
    """Give the distance limit."""
    who = "every point" if instance.unserved_cost is None else "every served point"
    return f"{who} within {distance(instance, instance.max_distance or 0.0)}"


def suppliers(instance: Instance) -> str:
    """Say how many suppliers there are, and what their legs cost."""
    count = counted(0 if instance.suppliers is None else len(instance.suppliers), "supplier")
    return f"fed from {count} at a rate of {format_amount(instance.inbound_rate)}"


def distance(instance: Instance, length: float) -> str:
    """Write a distance, with its unit if that is known."""
    return f"{format_amount(length)} {instance.distance_unit}".rstrip()
