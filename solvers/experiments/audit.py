"""Check a whole stored document: each run with the checker, then what is derived from them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.readers import read_centers, read_instance
from mflp_models.solution import total_cost

from ..checker import verify
from ..results.result import relative_gap
from ..results.summaries import describe_instance
from .stored import damage_refused, other_data, read_document, records_of, restore

_DERIVED = {
    "result": ("start_gap",),
    "comparison": ("k", "best_method", "lower_bound", "bound_method", "start_cost", "start_gap"),
    "sweep": ("ks", "savings", "totals", "best_k", "best_k_proven"),
}


class Check(NamedTuple):
    """What was checked, whether it holds, why, and any bound that a certificate proved."""

    subject: str
    ok: bool
    message: str
    proven_bound: float | None = None


class Audit(NamedTuple):
    """The problem that a document was checked against, how it was read, and the checks."""

    problem: str
    notes: tuple[str, ...]
    checks: list[Check]


def audit_file(source: Any, path: str, k: int | None = None, **overrides: Any) -> Audit:
    """Read `source` as the document at `path` says, but for `overrides`, and check the document.

    Raises:
        InputError: if either cannot be read. Data that does not fit is a failed check.
    """
    document = read_document(path)
    if k is not None and document["kind"] == "sweep":
        raise InputError(f"{path} is a sweep, in which every k is checked; leave out -k")
    existing = overrides.pop("existing", None)
    with damage_refused(path):
        stated = document["instance"]
        ks = [record["k"] for record in records_of(document)] if k is None else [k]
        measure = {name: overrides.get(name, stated[name]) for name in ("metric", "unit")}
        points = _read_as_stated(source, stated["reading"] | measure, overrides)
        if points.fingerprint() != stated["fingerprint"]:
            reason = f"The result is for {other_data(stated, points)}."
            return Audit("", points.notes, [Check("input", False, reason)])
        sites = stated["existing"] if existing is None else read_centers(existing, points)
        try:
            instance = points.replace(k=ks[0], existing=sites, **measure)
        except InputError as error:
            return Audit("", points.notes, [Check("input", False, str(error))])
        problem = describe_instance(instance, ", ".join(dict.fromkeys(map(str, ks))))
        return Audit(problem, instance.notes, audit(instance, document))


def _read_as_stated(source: Any, stated: dict[str, Any], overrides: dict[str, Any]) -> Instance:
    """Read the points. A file without the stated columns may hold them under other names."""
    try:
        return read_instance(source, 1, **(stated | overrides))
    except InputError:
        if source == "-":  # It cannot be read twice.
            raise
        return read_instance(source, 1, **overrides)


def audit(instance: Instance, document: Mapping[str, Any]) -> list[Check]:
    """Check every claim of a result, a comparison or a sweep against `instance`."""
    records = records_of(document)
    if document["kind"] == "comparison":
        checks = list(_comparison_checks(instance, document))
    elif document["kind"] == "sweep":
        checks = [
            _unless_borrowed(_run_check(f"k = {run['k']}", instance, run, own_k=True), run)
            for run in records
        ]
    else:
        checks = [_run_check(str(document["method"]), instance, document)]
    if all(check.ok for check in checks):
        proven = max(check.proven_bound or 0.0 for check in checks)
        checks += _derived_faults(instance, document, proven)
    return checks


def _run_check(
    subject: str, instance: Instance, record: Mapping[str, Any], own_k: bool = False
) -> Check:
    try:
        verdict = verify(instance.replace(k=record["k"]) if own_k else instance, record)
        if verdict.ok and record["start_cost"] is not None:
            start, existing = record["start"], instance.existing.tolist()
            if len(start) != record["k"] or start[: len(existing)] != existing:
                return Check(subject, False, "start must be k centres, the existing ones first.")
            cost = total_cost(instance, start)
            if not math.isclose(cost, record["start_cost"], rel_tol=1e-9):
                return Check(subject, False, f"start_cost is wrong: the start costs {cost!r}.")
    except InputError as error:
        return Check(subject, False, str(error))
    proven = record["lower_bound"] if verdict.ok and record["certificate"] else None
    return Check(subject, verdict.ok, verdict.message, proven)


def _comparison_checks(instance: Instance, document: Mapping[str, Any]) -> Iterator[Check]:
    """Check the bound once, on the run that proved it, and the others against that run."""
    records = records_of(document)
    prover = next((run for run in records if run["method"] == document["bound_method"]), None)
    for record in records:
        check = _run_check(str(record["method"]), instance, record)
        unproven = record["lower_bound"] is not None and check.proven_bound is None
        if record is prover:
            check = _unless_borrowed(check, record)
        elif check.ok and unproven:
            check = _borrowed(check.subject, record, prover)
        yield check
    if spare := document["spare_proof"]:
        owner = next((run for run in records if run["method"] == spare["method"]), records[0])
        gap = relative_gap(owner["cost"], spare["lower_bound"])
        status = "optimal" if gap is not None and gap <= owner["options"]["gap"] else "feasible"
        alone = {**owner, **spare, "gap": gap, "status": status}
        alone |= {"start_cost": None, "start_gap": None}
        check = _run_check(f"{spare['method']}'s own bound", instance, alone)
        yield _unless_borrowed(check, alone)


def _unless_borrowed(check: Check, record: Mapping[str, Any]) -> Check:
    """Fail a run that has no other to borrow from, if its bound lacks the certificate it needs."""
    if check.ok and check.proven_bound is None and record["method"] != "mip":
        return check if record["lower_bound"] is None else _borrowed(check.subject, record, None)
    return check


def _borrowed(subject: str, record: Mapping[str, Any], prover: Mapping[str, Any] | None) -> Check:
    bound = record["lower_bound"]
    if prover is None or prover["lower_bound"] is None or bound > prover["lower_bound"]:
        return Check(subject, False, f"No run proved its lower_bound of {bound!r}.")
    message = f"The cost {record['cost']:.10g} is right. The lower bound is {prover['method']}'s."
    return Check(subject, True, message)


def _derived_faults(
    instance: Instance, document: Mapping[str, Any], proven: float
) -> Iterator[Check]:
    """Yield a failed check for each summary field that does not follow from the runs.

    `proven` is the best bound that a certificate proved.
    """
    rebuilt = restore(document, instance).to_dict()
    for field in _DERIVED[document["kind"]]:
        if document[field] != rebuilt[field]:
            message = f"It is {document[field]!r}, but the results give {rebuilt[field]!r}."
            yield Check(field, False, message)
    for method, bound in document.get("bounds", {}).items():
        if rebuilt["lower_bound"] is None or bound > rebuilt["lower_bound"]:
            yield Check("bounds", False, f"{method}'s {bound!r} is above the best bound.")
        elif method != "mip" and bound > proven:
            yield Check("bounds", False, f"No certificate proves {method}'s {bound!r}.")
