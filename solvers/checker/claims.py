"""Check what a record says about its data, options, cost, bound, gap and status."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from mflp_models.instance import Instance

from .anywhere import check_certificate
from .ceiling import RADIUS, distances, nearest
from .fields import TOLERANCE, Refusal, indices, number, numbers, require

Standing = Literal["ok", "unchecked", "failed"]

USUAL_GAP = 1e-4
WITHOUT_CERTIFICATE = "mip"  # the one method whose own bound has none
_MOST_GRAIN = 1e-6  # of a cost on the globe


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
        proven_bound: the bound, if its certificate proved it.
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


def lender(record: Mapping[str, Any]) -> str | None:
    """Return the other method of a comparison from which a record says that it has its bound."""
    method = record.get("bound_method")
    if "bound_method" not in record and record["format_version"] == 1:
        # The first release had no such field, and began the source with "method: ".
        method, colon, _ = str(record["bound_source"]).partition(": ")
        method = method if colon else None
    return method if method in ("mip", "exact") and method != record["method"] else None


def _examine(instance: Instance, record: Mapping[str, Any]) -> Finding:
    _check_data(instance, record)
    tolerance = _checked_options(record["options"])
    cost = _checked_cost(instance, record)
    _check_gap(record, tolerance)
    least = min(cost, _checked_start(instance, record))
    standing, message = _checked_bound(instance, record, cost)
    bound = record["lower_bound"] or 0.0
    right = bound * (1 - TOLERANCE) <= least
    require(right, f"The lower_bound {bound!r} is above the cost {least!r} of centres in the file.")
    if record["status"] == "optimal" and tolerance != USUAL_GAP:
        message += f" It is called optimal within a tolerance of {100 * tolerance:.3g}%."
    proven = record["lower_bound"] if standing == "ok" else None
    return Finding(standing, f"The cost {record['cost']:.10g} is right. {message}", proven, least)


def _check_data(instance: Instance, record: Mapping[str, Any]) -> None:
    require(record["format_version"] == 1, "The result's format_version is not 1.")
    stated = record["instance"]
    same = stated["fingerprint"] == instance.fingerprint()
    require(same, "The result is for other data: the points or weights differ.")
    for field in ("n", "dimension", "metric", *(["unit"] if instance.on_globe else [])):
        theirs, ours = stated[field], getattr(instance, field)
        require(theirs == ours, f"The result is for {field} {theirs!r}, not {ours!r}.")
    same = stated["existing"] == instance.existing.tolist()
    require(same, "The result is for other existing centres.")
    require(record["k"] == instance.k, f"The result is for k = {record['k']!r}, not {instance.k}.")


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


def _checked_centers(instance: Instance, centers: Any, name: str) -> Any:
    centers = numbers(centers, name, instance.most_centers, instance.dimension)
    kept = np.array_equal(centers[: len(instance.existing)], instance.existing)
    require(kept, f"The first centres in {name} are not the existing ones.")
    on_earth = not instance.on_globe or (np.abs(centers) <= (360, 90)).all()
    require(on_earth, f"In {name}, a longitude or latitude is out of range.")
    return centers


def _checked_cost(instance: Instance, record: Mapping[str, Any]) -> float:
    centers = _checked_centers(instance, record["centers"], "centers")
    assignment = indices(record["assignment"], "assignment", instance.most_centers, instance.n)
    least = nearest(instance, centers)
    cost, stated = float(instance.weights @ least), number(record["cost"], "cost")
    right = _agree(instance, stated, cost)
    require(right, f"The cost is given as {stated!r}, but these centres cost {cost!r}.")
    served = distances(instance, centers[assignment]) <= least * (1 + TOLERANCE) + _grain(instance)
    require(served.all(), f"assignment[{served.argmin()}] is not that point's nearest centre.")
    return cost


def _grain(instance: Instance) -> float:
    """Return how far off a program that works with unit vectors can measure a distance."""
    return 2e-15 * RADIUS[instance.unit] if instance.on_globe else 0.0


def _agree(instance: Instance, stated: float, cost: float) -> bool:
    # One great weight must not turn that grain into room for any cost at all.
    room = min(_grain(instance) * instance.weights.sum(), _MOST_GRAIN * cost)
    return abs(stated - cost) <= TOLERANCE * cost + room < math.inf


def _checked_start(instance: Instance, record: Mapping[str, Any]) -> float:
    """Return what the start costs, or infinity if there is none."""
    start, stated = record.get("start"), record.get("start_cost")
    if start is None and stated is None:
        return math.inf
    cost = float(instance.weights @ nearest(instance, _checked_centers(instance, start, "start")))
    right = stated is None or _agree(instance, number(stated, "start_cost"), cost)
    require(right, f"start_cost is wrong: the start costs {cost!r}.")
    return cost


def _check_gap(record: Mapping[str, Any], tolerance: float) -> None:
    status = "feasible"
    if record["lower_bound"] is None:
        require(record["gap"] is None, "The result has a gap but no lower_bound.")
    else:
        cost, bound = record["cost"], number(record["lower_bound"], "lower_bound")
        require(bound <= cost, f"The lower_bound {bound!r} is above the cost {cost!r}.")
        gap, stated = (cost - bound) / cost if cost else 0.0, number(record["gap"], "gap")
        right = abs(stated - gap) <= 1e-15
        require(right, f"The gap is given as {stated!r}, but cost and lower_bound make it {gap!r}.")
        if gap <= tolerance:
            status = "optimal"
    stated = record["status"]
    require(
        stated == status, f"The status is given as {stated!r}, but the gap makes it {status!r}."
    )


def _checked_bound(
    instance: Instance, record: Mapping[str, Any], cost: float
) -> tuple[Standing, str]:
    bound, certificate = record["lower_bound"], record["certificate"]
    if bound is None:
        return "ok", "The result claims no lower bound."
    if certificate is None:
        excused = record["method"] == WITHOUT_CERTIFICATE or lender(record)
        require(excused, "The certificate of the lower_bound is missing.")
        return "unchecked", f"The lower bound {bound:.10g} has no certificate and was not checked."
    proven = number(certificate["bound"], "The certificate's bound")
    require(bound <= proven, f"The lower_bound {bound!r} is above its certificate's {proven!r}.")
    check_certificate(instance, certificate, proven, cost)
    gap = 100 * record["gap"]
    return "ok", f"The lower bound {bound:.10g} is proven, so the gap is {gap:.3g}%."
