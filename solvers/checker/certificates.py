"""Hand a certificate to the check of its kind, if that kind's argument holds for the problem."""

import math
from collections.abc import Mapping
from typing import Any

from mflp_models.features import AT_SITES, CONSTRAINED, PLAIN, Features, in_words
from mflp_models.instance import Instance

from . import at_sites, constrained, covering, rows, service_level
from .anywhere import check_plain_tree, costs_without_new_centers
from .cases import Goal
from .fields import require
from .infeasibility import EVIDENT, UNFILLED
from .measuring import allowed, nearest
from .one_center import convex_bound
from .subsets import subsets_bound, whole_subsets_bound

_COSTS = frozenset({"norm", "power", "unserved_cost"})
_RATES = frozenset({"suppliers", "handling_cost"})
# These only raise the optimum, so a bound for the problem without them holds with them too.
_CONSTRAINTS = CONSTRAINED | {"min_covered", "min_load"}
_ANY = AT_SITES | _CONSTRAINTS | _COSTS | _RATES
# The features under which each kind's argument holds.
VALID_FOR: dict[str, Features] = {
    "trivial": _ANY | {"cover", "longest"},
    "convex": _CONSTRAINTS,
    "subsets": _CONSTRAINTS,
    "lagrangian": _CONSTRAINTS | _COSTS,
    "knapsack": _CONSTRAINTS | _COSTS | {"cover", "suppliers"},
    "whole-subsets": _CONSTRAINTS,
    "sites": _ANY | {"cover"},
    **dict.fromkeys(EVIDENT, _ANY | {"cover", "longest"}),
    **dict.fromkeys(UNFILLED, _ANY | {"longest"}),
    **dict.fromkeys(covering.KINDS, AT_SITES | _CONSTRAINTS | {"longest", "count", "norm"}),
}
_SHORT_PROOFS = EVIDENT | UNFILLED
_FOR_CONSTRAINTS = ("knapsack", "whole-subsets")


def check_bound(instance: Instance, certificate: Mapping[str, Any], bound: float) -> None:
    """Refuse the certificate unless no solution costs less than `bound`, but for rounding."""
    kind, goal = certificate["kind"], Goal.of_bound(bound)
    fits = kind not in _SHORT_PROOFS and _fits(instance, kind)
    require(fits, f"No certificate of this problem is of kind {kind!r}.")
    _require_valid(instance, kind)
    if bound <= 0:
        return
    if kind in covering.KINDS:
        return covering.check_covering(instance, certificate, bound, _check_other)
    simple = (_CONSTRAINTS | {"suppliers"} if kind == "trivial" else PLAIN) | _COSTS
    if instance.features <= simple and instance.k == len(instance.existing):
        # No centre can move, and none serves a point for less than the cheapest does.
        proven = math.fsum(costs_without_new_centers(instance))
    elif kind == "trivial" and instance.objective == "cover" and not instance.at_sites:
        proven = _never_covered(instance)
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
    if kind == "easier-problem":
        return service_level.check_unmet(instance, certificate, _check_other)
    kinds = (*_SHORT_PROOFS, *_FOR_CONSTRAINTS, *covering.KINDS, "sites")
    fits = kind in kinds and _fits(instance, kind)
    require(fits, f"No certificate of kind {kind!r} shows this to be infeasible.")
    _require_valid(instance, kind)
    if kind in covering.KINDS:
        covering.check_covering(instance, certificate, math.inf, _check_other)
    elif kind == "sites":
        goal = Goal.above(at_sites.highest_costs(instance))
        at_sites.check_site_tree(instance, certificate, goal)
    elif kind == "knapsack":
        goal = Goal.above(rows.highest_costs(instance))
        constrained.check_knapsack_tree(instance, certificate, goal)
    elif kind == "whole-subsets":
        is_impossible = whole_subsets_bound(instance, certificate) == math.inf
        require(is_impossible, "Some partition of the certificate's rows fits the centres.")
    else:
        _SHORT_PROOFS[kind](instance, certificate)


def _never_covered(instance: Instance) -> float:
    """Return the weight that no centre is near enough to, if none can move."""
    if instance.k != len(instance.existing) or instance.radius is None:
        return 0.0
    is_far = nearest(instance, instance.existing) > allowed(instance.radius)
    return math.fsum(instance.weights[is_far])


def _check_other(instance: Instance, certificate: Mapping[str, Any], bound: float) -> None:
    """Check the certificate of a problem that another certificate has stated."""
    if bound == math.inf:
        return check_infeasible(instance, certificate)
    return check_bound(instance, certificate, bound)


def _fits(instance: Instance, kind: Any) -> bool:
    """Tell whether a kind exists, and is about centres that stand where this problem's may."""
    if not isinstance(kind, str) or kind not in VALID_FOR:
        return False
    if kind == "trivial" or kind in _SHORT_PROOFS:
        return True
    if kind in covering.KINDS:
        return instance.objective in ("longest", "count")
    if kind in _FOR_CONSTRAINTS and instance.features <= PLAIN:
        return False
    return (kind == "sites") == instance.at_sites


def _require_valid(instance: Instance, kind: str) -> None:
    unknown = instance.features - VALID_FOR[kind]
    require(not unknown, f"A certificate of kind {kind!r} knows no {in_words(unknown)}.")
