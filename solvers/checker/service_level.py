"""What the checks of a service level share, and the certificate that one cannot be met."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from mflp_models.instance import Instance

from .fields import EPS, TOLERANCE, number, require
from .measuring import allowed

Check = Callable[[Instance, Mapping[str, Any], float], None]


def most_uncovered(instance: Instance) -> float:
    """Return a weight that no solution leaves more of uncovered."""
    share = 1 - (instance.min_covered or 0.0) / allowed(1.0) + 16 * EPS
    return math.fsum(instance.weights.tolist()) * share


def cover_price(instance: Instance, leaf: Mapping[str, Any]) -> float:
    """Return the leaf's μ: what a unit of uncovered weight pays, and is refunded up to the most."""
    if instance.min_covered is None:
        return 0.0
    price = number(leaf.get("cover_price", 0.0), "A leaf's cover_price")
    require(price >= 0, "A leaf's cover_price is negative.")
    return price


def check_unmet(instance: Instance, certificate: Mapping[str, Any], check: Check) -> None:
    """Refuse the certificate unless an easier problem shows that there is no solution.

    That is the problem without the service level, or the cover with as many centres as there may
    be. For a cover, it is that of having a centre within the distance limit of each point.
    `check` proves a bound of another problem; an infinite one, that it has no solution.
    """
    proof, objective = certificate["proof"], certificate["objective"]
    if instance.objective == "cover" and objective == "total":
        # A point that no site can serve is then merely not covered.
        require(instance.max_distance is not None, "Without a distance limit, a cover exists.")
        near = instance.replace(objective="total", capacity=None, loads=None, split=False)
        return check(near, proof, math.inf)
    is_service_level = instance.objective == "total" and instance.min_covered is not None
    require(is_service_level, "The certificate is about a service level, but there is none.")
    require(objective in ("total", "cover"), "The certificate's objective must be total or cover.")
    if objective == "total":
        return check(instance.replace(min_covered=None), proof, math.inf)
    assert instance.radius is not None
    limit = math.inf if instance.max_distance is None else instance.max_distance
    cover = instance.replace(
        objective="cover",
        k=instance.most_centers,
        radius=min(instance.radius, limit),
        # A point that may be left out needs no centre within the limit.
        max_distance=instance.max_distance if instance.unserved_cost is None else None,
        min_covered=None,
        opening_cost=None,
        unserved_cost=None,
        power=1,
        min_load=None,
        suppliers=None,
        inbound_rate=1,
        handling_cost=None,
    )
    bound = math.inf  # without a number, the cover has no solution either
    if "uncovered" in certificate:
        bound = number(certificate["uncovered"], "The certificate's uncovered weight")
    enough = bound * (1 - 2 * TOLERANCE) > most_uncovered(instance)
    require(enough, "The certificate's uncovered weight is within what the service level allows.")
    return check(cover, proof, bound)
