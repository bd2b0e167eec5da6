"""Hand a certificate to the check of its kind, if that kind's argument holds for the problem."""

import math
from collections.abc import Mapping
from typing import Any

from mflp_models.instance import Instance

from . import at_sites, constrained
from .anywhere import check_plain_tree
from .cases import Goal
from .fields import require
from .infeasibility import EVIDENT
from .one_center import convex_bound
from .subsets import subsets_bound, whole_subsets_bound

# Constraints only raise the optimum, so a bound for the plain problem holds with them too.
_KINDS = {
    "plain": ("trivial", "convex", "subsets", "lagrangian"),
    "constrained": ("trivial", "convex", "subsets", "lagrangian", "knapsack", "whole-subsets"),
    "sites": ("trivial", "sites"),
}


def check_bound(
    instance: Instance, certificate: Mapping[str, Any], bound: float, cost: float
) -> None:
    """Refuse the certificate unless no solution costs less than `bound`, but for rounding.

    `cost` is that of some solution.
    """
    kind, goal = certificate["kind"], Goal.of_bound(bound)
    require(kind in _KINDS[instance.family], f"No certificate of this problem is of kind {kind!r}.")
    if bound <= 0:
        return
    if instance.family == "plain" and instance.k == len(instance.existing):
        proven = cost  # There is only one solution.
    elif kind == "sites":
        return at_sites.check_site_tree(instance, certificate, goal)
    elif kind == "knapsack":
        return constrained.check_knapsack_tree(instance, certificate, goal)
    elif kind == "lagrangian":
        require(instance.k != len(instance.existing), "The certificate needs a new centre.")
        return check_plain_tree(instance, certificate, goal)
    elif kind == "subsets":
        proven = subsets_bound(instance, certificate)
    elif kind == "whole-subsets":
        proven = whole_subsets_bound(instance, certificate)
    else:
        proven = convex_bound(instance, certificate["point"]) if kind == "convex" else 0.0
    require(goal.least <= proven, f"The certificate proves only {proven!r}, not {bound!r}.")


def check_infeasible(instance: Instance, certificate: Mapping[str, Any]) -> None:
    """Refuse the certificate unless the problem has no solution."""
    kind = certificate["kind"]
    if kind == "sites" and instance.at_sites:
        at_sites.check_site_tree(
            instance, certificate, Goal.above(at_sites.highest_costs(instance))
        )
    elif kind == "knapsack" and instance.family == "constrained":
        goal = Goal.above(constrained.highest_costs(instance))
        constrained.check_knapsack_tree(instance, certificate, goal)
    elif kind == "whole-subsets" and instance.family == "constrained":
        is_impossible = whole_subsets_bound(instance, certificate) == math.inf
        require(is_impossible, "Some partition of the certificate's rows fits the centres.")
    else:
        require(kind in EVIDENT, f"No certificate of kind {kind!r} shows this to be infeasible.")
        EVIDENT[kind](instance, certificate)
