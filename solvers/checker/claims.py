"""Check what a record says about its data, options, cost, bound, gap and status."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from mflp_models.features import PLAIN, in_words
from mflp_models.instance import Instance

from .certificates import check_bound, check_infeasible
from .fields import TOLERANCE, Refusal, number, require
from .solutions import (
    CHECKED_FEATURES,
    check_no_solution,
    checked_cost,
    checked_start_cost,
    is_labelled,
)

Standing = Literal["ok", "unchecked", "failed"]

USUAL_GAP = 1e-4
WITHOUT_CERTIFICATE = "mip"  # the one method whose own bound has none
_LABELS = {"name", "axes", "crs", "existing_names", "reading"}  # no part of the problem
_SWITCHES = {
    "free_k": ("a given k", "any number of centres"),
    "split": ("points served whole", "points that may be shared"),
}


class Verdict(NamedTuple):
    """Whether a result holds, and what was checked or why it fails. True only if it holds."""

    ok: bool
    message: str

    def __bool__(self) -> bool:
        return self.ok


class Finding(NamedTuple):
    """A verdict in more detail. It is "unchecked" if all holds but a bound without a certificate.

    Attributes:
        standing: "ok", "unchecked" or "failed".
        message: what was checked, or why it fails.
        proven_bound: the bound, if its certificate proved it; infinite for an infeasible problem.
        least_cost: the least cost of any solution in the record, its start among them.
    """

    standing: Standing
    message: str
    proven_bound: float | None = None
    least_cost: float = math.inf


def verify(instance: Instance, record: Any, *, require_proof: bool = False) -> Verdict:
    """Recompute the cost of a `Result` or of its record, and prove its bound anew.

    Each may be off by 1e-9 of itself, for rounding. A bound that never had a certificate, such as
    `mip`'s, is not checked. The message says so, and with `require_proof` the result fails.

    Example:
        >>> instance = Instance([0, 1, 5], 2)
        >>> ok, message = verify(instance, solve(instance))
    """
    finding = examine(instance, record.to_dict() if hasattr(record, "to_dict") else record)
    accepted = ("ok",) if require_proof else ("ok", "unchecked")
    return Verdict(finding.standing in accepted, finding.message)


def examine(instance: Instance, record: Any) -> Finding:
    """Check the record of one run."""
    try:
        require("results" not in record, "This holds several results; verify each of them.")
        with np.errstate(all="ignore"):  # Every comparison is written so that NaN fails it.
            return _examine(instance, record)
    except Refusal as refusal:
        return Finding("failed", str(refusal))
    except KeyError as missing:
        return Finding("failed", f"The result has no field {missing}.")
    except (TypeError, ValueError, IndexError, OverflowError, AttributeError) as error:
        return Finding("failed", f"The result is malformed: {error}.")


def claimed_bound(record: Mapping[str, Any]) -> float | None:
    """Return a record's lower bound, which is infinite if it calls the problem infeasible."""
    return math.inf if record["status"] == "infeasible" else record["lower_bound"]


def check_problem(instance: Instance, stated: Mapping[str, Any]) -> None:
    """Refuse a description that is not that of the instance."""
    ours = instance.description(like=stated)
    ignored = _LABELS if instance.metric == "great-circle" else _LABELS | {"unit"}
    require(stated["existing"] == ours["existing"], "The result is for other existing centres.")
    for field in sorted({*ours, *stated} - ignored - {"fingerprint"}):
        if (theirs := stated.get(field)) != (own := ours.get(field)):
            raise Refusal(f"The result is for {_difference(field, theirs, own)}.")
    data = "points or weights" if instance.format_version == 1 else "points, sites or constraints"
    same = stated["fingerprint"] == ours["fingerprint"]
    require(same, f"The result is for other data: the {data} differ.")


def _difference(field: str, theirs: Any, own: Any) -> str:
    """Put into words how a field of a description differs from the instance's."""
    if field in _SWITCHES and bool(theirs) != bool(own):
        return f"{_SWITCHES[field][bool(theirs)]}, not {_SWITCHES[field][bool(own)]}"
    if theirs is None:
        return f"a problem without {field}"
    stated = f"{theirs!r:.80} sites" if field == "sites" else f"{field} {_in_brief(theirs)}"
    return f"{stated}, " + ("but this problem has none" if own is None else f"not {_in_brief(own)}")


def _in_brief(value: Any) -> str:
    if not isinstance(value, Mapping) or value.keys() != {"least", "most"}:
        return f"{value!r:.80}"
    ends = (
        "unlimited" if value[end] is None else f"{value[end]!r:.40}" for end in ("least", "most")
    )
    return " to ".join(dict.fromkeys(end.removesuffix(".0") for end in ends))


def _examine(instance: Instance, record: Mapping[str, Any]) -> Finding:
    check_problem(instance, record["instance"])
    unknown = instance.features - CHECKED_FEATURES
    require(not unknown, f"The checker knows no {in_words(unknown)}.")
    version, k = instance.format_version, instance.k or len(record["centers"])
    require(record["format_version"] == version, f"The result's format_version is not {version}.")
    require(record["k"] == k, f"The result is for k = {record['k']!r}, not {k}.")
    tolerance = _checked_options(record["options"])
    if record["cost"] is None and (is_labelled(record) or not instance.features <= PLAIN):
        check_no_solution(record)
        cost, opening = math.inf, "The result has no solution."
    else:
        cost = checked_cost(instance, record)
        constraints = "" if instance.features <= PLAIN else ", and every constraint holds"
        opening = f"The cost {record['cost']:.10g} is right{constraints}."
    _check_status(instance, record, tolerance)
    least, bound = min(cost, checked_start_cost(instance, record)), claimed_bound(record)
    standing, message = _checked_bound(instance, record, cost)
    right = (bound or 0.0) * (1 - TOLERANCE) <= least
    require(right, f"The lower_bound {bound!r} is above the cost {least!r} of centres in the file.")
    _check_start_gap(instance, record)
    if version > 1 and record["unconstrained"] is not None:
        _check_unconstrained(record["unconstrained"], least)
    if record["status"] == "optimal" and tolerance != USUAL_GAP:
        message += f" It is called optimal within a tolerance of {100 * tolerance:.3g}%."
    return Finding(standing, f"{opening} {message}", bound if standing == "ok" else None, least)


def _checked_options(options: Mapping[str, Any]) -> float:
    """Hold the options that all methods take to the rules of `solve`, and return the gap."""
    gap = number(options["gap"], "The option gap")
    require(0 <= gap <= 1, f"The option gap must be from 0 to 1, not {gap!r}.")
    if (seconds := options.get("time_limit")) is not None:
        require(number(seconds, "The option time_limit") >= 0, "The time_limit is negative.")
    for name, least in (("seed", 0), ("threads", 1), ("iterations", 1)):
        value = options.get(name, least)
        right = (type(value) is int and value >= least) or (value is None and name != "seed")
        require(right, f"The option {name} must be a whole number of at least {least}.")
    return gap


def _gap(instance: Instance, cost: float, bound: float) -> float:
    """Return the gap: a share of the cost or, for cover, of the most weight that can be covered."""
    whole = float(instance.weights.sum()) - bound if instance.objective == "cover" else cost
    return (cost - bound) / whole if whole > 0 else 0.0


def _check_status(instance: Instance, record: Mapping[str, Any], tolerance: float) -> None:
    cost, bound, stated = record["cost"], record["lower_bound"], record["status"]
    bound = None if bound is None else number(bound, "lower_bound")
    if cost is None:
        require(record["gap"] is None, "The result has a gap but no cost.")
        known = stated == "unknown" or (stated == "infeasible" and bound is None)
        return require(known, f"The status is given as {stated!r}, but there is no solution.")
    status = "feasible"
    if bound is None:
        require(record["gap"] is None, "The result has a gap but no lower_bound.")
    else:
        require(bound <= cost, f"The lower_bound {bound!r} is above the cost {cost!r}.")
        gap, given = _gap(instance, cost, bound), number(record["gap"], "gap")
        right = abs(given - gap) <= 1e-15
        require(right, f"The gap is given as {given!r}, but cost and lower_bound make it {gap!r}.")
        if gap <= tolerance:
            status = "optimal"
    right = stated == status
    require(right, f"The status is given as {stated!r}, but the gap makes it {status!r}.")


def _check_start_gap(instance: Instance, record: Mapping[str, Any]) -> None:
    cost, bound, stated = record.get("start_cost"), record["lower_bound"], record.get("start_gap")
    if stated is None:
        return
    require(None not in (cost, bound), "The result has a start_gap, but no start_cost or no bound.")
    gap = _gap(instance, number(cost, "start_cost"), bound)
    right = abs(number(stated, "start_gap") - gap) <= 1e-15
    require(right, f"start_gap is given as {stated!r}, but the bound makes it {gap!r}.")


def _checked_bound(
    instance: Instance, record: Mapping[str, Any], cost: float
) -> tuple[Standing, str]:
    bound, certificate = claimed_bound(record), record["certificate"]
    if bound is None:
        return "ok", f"{'It' if cost == math.inf else 'The result'} claims no lower bound."
    if bound == math.inf:
        if certificate is None:  # Any method may ask HiGHS whether a small packing exists.
            return "unchecked", "That none exists has no certificate and was not checked."
        check_infeasible(instance, certificate)
        return "ok", "It is proven that none exists."
    if certificate is None:
        method = record["options"].get("method", record["method"])
        excused = method == WITHOUT_CERTIFICATE or _is_borrowed(record)
        require(excused, "The certificate of the lower_bound is missing.")
        return "unchecked", f"The lower bound {bound:.10g} has no certificate and was not checked."
    proven = number(certificate["bound"], "The certificate's bound")
    require(bound <= proven, f"The lower_bound {bound!r} is above its certificate's {proven!r}.")
    check_bound(instance, certificate, proven)
    gap = "" if record["gap"] is None else f", so the gap is {100 * record['gap']:.3g}%"
    return "ok", f"The lower bound {bound:.10g} is proven{gap}."


def _is_borrowed(record: Mapping[str, Any]) -> bool:
    """Tell whether a record says that it has its bound from another run of a comparison."""
    lender = record.get("bound_method")
    if "bound_method" not in record and record["format_version"] == 1:
        # The first release had no such field, and began the source with "method: ".
        lender, colon, _ = str(record["bound_source"]).partition(": ")
        lender = lender if colon else None
    is_known = lender in ("mip", "exact") or (is_labelled(record) and isinstance(lender, str))
    return is_known and lender != record["method"]


def _check_unconstrained(stated: Mapping[str, Any], least: float) -> None:
    """This side figure has no centres and no certificate, so it can only be seen to be false."""
    cost, bound = (
        number(stated[name], f"unconstrained {name}") for name in ("cost", "lower_bound")
    )
    right = bound * (1 - TOLERANCE) <= min(cost, least)
    require(right, f"The unconstrained lower_bound {bound!r} is above a cost in the file.")
