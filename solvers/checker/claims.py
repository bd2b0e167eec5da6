"""Check what a record says about its data, centres, cost, gap and status."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mflp_models.instance import Instance

from .cells import RADIUS, distances, nearest
from .proof import TOLERANCE, Refusal, check_certificate, numbers, require


class Verdict(NamedTuple):
    """Whether a result holds, and what was checked or why it fails. True only if it holds."""

    ok: bool
    message: str

    def __bool__(self) -> bool:
        return self.ok


def verify(instance: Instance, record: Any) -> Verdict:
    """Recompute the cost of a `Result` or of its record, and prove its bound anew.

    Each may be off by 1e-9 of itself, for rounding. A bound that never had a certificate,
    such as `mip`'s, is not checked, and the message says so.
    """
    record = record.to_dict() if hasattr(record, "to_dict") else record
    try:
        require("results" not in record, "This holds several results; verify each of them.")
        with np.errstate(all="ignore"):  # Every comparison is written so that NaN fails it.
            _check_data(instance, record)
            cost = _checked_cost(instance, record)
            _check_gap(record)
            bound = _checked_bound(instance, record, cost)
    except Refusal as refusal:
        return Verdict(False, str(refusal))
    except KeyError as missing:
        return Verdict(False, f"The result has no field {missing}.")
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        return Verdict(False, f"The result is malformed: {error}.")
    return Verdict(True, f"The cost {cost:.10g} is right. {bound}")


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


def _checked_cost(instance: Instance, record: Mapping[str, Any]) -> float:
    centers = numbers(record["centers"], "centers", instance.k, instance.dimension)
    kept = np.array_equal(centers[: len(instance.existing)], instance.existing)
    require(kept, "The first centres are not the existing ones.")
    on_earth = not instance.on_globe or (np.abs(centers) <= (360, 90)).all()
    require(on_earth, "A centre's longitude or latitude is out of range.")

    assignment = numbers(record["assignment"], "assignment", instance.n)
    known = np.isin(assignment, np.arange(instance.k)).all()
    require(known, f"The assignment must hold whole numbers from 0 to {instance.k - 1}.")
    assigned, least = centers[assignment.astype(int)], nearest(instance, centers)

    # A program that works with unit vectors measures a distance only to some nanometres.
    apart = (assigned != instance.points).any(axis=1)
    blur = apart * (2e-15 * RADIUS[instance.unit] if instance.on_globe else 0.0)
    cost, stated = float(instance.weights @ least), float(numbers(record["cost"], "cost"))
    right = abs(stated - cost) <= TOLERANCE * cost + instance.weights @ blur < np.inf
    require(right, f"The cost is given as {stated!r}, but these centres cost {cost!r}.")
    served = distances(instance, assigned) <= least * (1 + TOLERANCE) + blur
    require(served.all(), f"assignment[{served.argmin()}] is not that point's nearest centre.")
    return stated


def _check_gap(record: Mapping[str, Any]) -> None:
    status = "feasible"
    if record["lower_bound"] is None:
        require(record["gap"] is None, "The result has a gap but no lower_bound.")
    else:
        cost, bound = record["cost"], float(numbers(record["lower_bound"], "lower_bound"))
        require(bound <= cost, f"The lower_bound {bound!r} is above the cost {cost!r}.")
        gap, stated = (cost - bound) / cost if cost else 0.0, float(numbers(record["gap"], "gap"))
        right = abs(stated - gap) <= 1e-15
        require(right, f"The gap is given as {stated!r}, but cost and lower_bound make it {gap!r}.")
        if gap <= numbers(record["options"]["gap"], "The option gap"):
            status = "optimal"
    stated = record["status"]
    require(
        stated == status, f"The status is given as {stated!r}, but the gap makes it {status!r}."
    )


def _checked_bound(instance: Instance, record: Mapping[str, Any], cost: float) -> str:
    bound, certificate = record["lower_bound"], record["certificate"]
    if bound is None:
        return "The result claims no lower bound."
    if certificate is None:
        # In a comparison, a bound taken from another method has the source "method: ...".
        method, lender = record["method"], str(record["bound_source"]).partition(": ")
        borrowed = lender[1] and lender[0] in {"mip", "exact"} - {method}
        require(method == "mip" or borrowed, "The certificate of the lower_bound is missing.")
        return f"The lower bound {bound:.10g} has no certificate and was not checked."
    proven = float(numbers(certificate["bound"], "The certificate's bound"))
    require(bound <= proven, f"The lower_bound {bound!r} is above its certificate's {proven!r}.")
    check_certificate(instance, certificate, proven, cost)
    return f"The lower bound {bound:.10g} is proven, so the gap is {100 * record['gap']:.3g}%."
