"""Check the certificates for the longest trip and for the fewest centres.

Each shows that no `most` centres serve every point within a `reach`. That bounds the longest trip
by the reach, or the number of centres by `most` + 1.
"""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mflp_models.distances import DistanceTable
from mflp_models.errors import InputError
from mflp_models.instance import Instance

from .at_sites import check_site_tree
from .cases import Goal
from .fields import TOLERANCE, Indices, Refusal, indices, number, require
from .groups import Groups, check_sites, check_space
from .measuring import allowed, between, pairs_within, to_sites

Certificate = Mapping[str, Any]
# It refuses a certificate unless that proves a bound, which is infinite for "no solution".
Check = Callable[[Instance, Certificate, float], None]

KINDS = ("witnesses", "restated")


def check_covering(
    instance: Instance, certificate: Certificate, bound: float, check: Check
) -> None:
    """Refuse the certificate unless it proves the bound. `check` takes those of other problems."""
    most, reach = instance.most_centers, min(_allowed_reach(instance), sys.float_info.max)
    if bound < math.inf and instance.objective == "longest":
        reach = min(reach, Goal.of_bound(bound).least)
    elif bound < math.inf:
        most = min(most, math.ceil(bound) - 1)
        if most < max(1, len(instance.existing)):
            return
    if certificate["kind"] == "witnesses":
        _check_witnesses(instance, certificate, most, reach)
    else:
        _check_restated(instance, certificate, most, reach, check)


def _own_limit(instance: Instance) -> float | None:
    """Return the distance within which every point must have a centre."""
    covers_all = instance.objective == "count" and instance.min_covered is None
    limits = [instance.max_distance, instance.radius if covers_all else None]
    return min((limit for limit in limits if limit is not None), default=None)


def _allowed_reach(instance: Instance) -> float:
    return float(allowed(_own_limit(instance)))


def _require_all_served(instance: Instance) -> None:
    is_share = instance.objective == "count" and instance.min_covered is not None
    require(not is_share, "Witnesses prove nothing where points may be left uncovered.")


def _witness_rows(instance: Instance, listed: Any) -> Indices:
    _require_all_served(instance)
    require(len(listed) > 0, "The certificate names no point.")
    return indices(listed, "The certificate's points", instance.n, len(listed))


def _check_witnesses(instance: Instance, certificate: Certificate, most: int, reach: float) -> None:
    """Limits on the loads and a least share only rule out solutions, so they are ignored."""
    rows = _witness_rows(instance, certificate["points"])
    require(len(np.unique(rows)) == len(rows), "The certificate lists a point twice.")
    for center, place in enumerate(instance.existing):
        if instance.at_sites:
            apart = to_sites(instance, rows, instance.existing_sites[center])
        else:
            apart = between(instance, instance.points[rows], place)
        require((apart > reach).all(), f"An existing centre covers point {rows[apart.argmin()]}.")
    if (new := most - len(instance.existing)) == 0:
        return
    groups = [indices(group, "A group", len(rows), len(group)) for group in certificate["groups"]]
    confirm = check_sites if instance.at_sites else check_space
    confirm(instance, rows, reach, Groups(groups, len(rows)))
    members = np.concatenate([np.empty(0, np.intp), *groups])
    if len(np.unique(members)) == len(rows):
        require(certificate["proof"] is not None, "Each of the points is in some group.")
        cover = _cover_problem(groups, members, len(rows))
        check_site_tree(cover, certificate["proof"], Goal.of_bound(new + 1.0))


def _cover_problem(groups: list[Indices], members: Indices, witnesses: int) -> Instance:
    """Return the problem of the fewest groups: sites that cost 1, and serve theirs for nothing."""
    from scipy.sparse import csr_array

    columns = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    table = csr_array((np.zeros(len(members)), (members, columns)), (witnesses, len(groups)))
    return Instance(None, None, table=DistanceTable(table), opening_cost=1)


def _check_restated(
    instance: Instance, certificate: Certificate, most: int, reach: float, check: Check
) -> None:
    """More centres and a longer limit only help, so the restated problem may have either.

    Under least loads more centres may harm, so those are kept only where their number is given.
    """
    k = int(indices(certificate["k"], "The certificate's k", instance.most_centers + 1, least=most))
    limit = certificate["limit"]
    if limit != _own_limit(instance):
        require(instance.objective == "longest", "The certificate's limit is not the problem's.")
        limit = number(limit, "The certificate's limit")
        require(_spans(instance, limit, reach), "The certificate's limit rules out too little.")
    try:
        problem = _restated(instance, k, limit, certificate["points"])
    except InputError as error:
        raise Refusal(f"The certificate states no problem: {error}.") from None
    if "uncovered" not in certificate:
        return check(problem, certificate["proof"], math.inf)
    require(problem.objective == "cover", "The restated problem leaves no weight uncovered.")
    # This much is left uncovered only by solutions that cover too little, however it is summed.
    total = math.fsum(instance.weights.tolist())
    too_much = total * (1 - (instance.min_covered or 0.0) * (1 - 2 * TOLERANCE) + 2 * TOLERANCE)
    proven = number(certificate["uncovered"], "The certificate's uncovered")
    require(proven > too_much, f"A weight of {proven!r} may be left uncovered.")
    return check(problem, certificate["proof"], proven)


def _spans(instance: Instance, limit: float, reach: float) -> bool:
    """Tell whether every trip within `reach` also keeps to `limit`."""
    kept = limit * (1 + TOLERANCE)
    if reach <= kept or not instance.at_sites:
        return reach <= kept
    pairs = pairs_within(instance, np.arange(instance.site_count), np.full(instance.n, reach))
    return not any(((kept < apart) & (apart <= reach)).any() for *_, apart in pairs)


def _restated(instance: Instance, k: int, limit: float | None, listed: Any) -> Instance:
    if listed is not None:
        require(not instance.at_sites, "At sites, the certificate must restate every point.")
        points = instance.points[_witness_rows(instance, listed)]
        measure = {name: getattr(instance, name) for name in ("metric", "unit", "norm")}
        return Instance(points, k, existing=instance.existing, max_distance=limit, **measure)
    changes: dict[str, Any] = {"objective": "total", "k": k, "max_distance": limit}
    if instance.k is None:
        changes["min_load"] = None
    if instance.min_covered is None:
        changes["radius"] = None
    elif instance.objective == "count" or not instance.features & {"capacity", "min_load"}:
        changes |= {"objective": "cover", "min_covered": None}
    return instance.replace(**changes)
