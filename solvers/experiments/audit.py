"""Check a whole stored document: each run with the checker, then what is derived from them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mflp_models.arrays import LARGEST_NUMBER
from mflp_models.errors import InputError
from mflp_models.instance import Instance
from mflp_models.numbers import checked_number

from ..checker.claims import Finding, Standing, claimed_bound, examine
from ..checker.fields import TOLERANCE
from ..core.options import RunOptions
from ..methods.table import METHODS, find_method
from ..outside import is_outside
from ..results.result import relative_gap
from .stored import records_of, restore

Record = Mapping[str, Any]

_DERIVED = {
    "result": ("start_gap",),
    "comparison": ("k", "best_method", "lower_bound", "bound_method", "start_cost", "start_gap"),
    "sweep": ("ks", "savings", "totals", "best_k"),
    "scenarios": ("regret", "safest"),
}


class Check(NamedTuple):
    """What was checked, how it stands, why, and any bound that a certificate proved."""

    subject: str
    standing: Standing
    message: str
    proven_bound: float | None = None

    @property
    def ok(self) -> bool:
        """Whether nothing was found to be false."""
        return self.standing != "failed"


def audit(instance: Instance, document: Record) -> list[Check]:
    """Check every claim of a result, a comparison or a sweep against `instance`."""
    records, kind = records_of(document), document["kind"]
    if kind == "sweep":
        runs = [(f"k = {run['k']}", examine_run(instance, run, own_k=True)) for run in records]
    else:
        runs = [(str(run["method"]), examine_run(instance, run)) for run in records]
    findings = [finding for _, finding in runs]
    checks = [Check(subject, *finding[:3]) for subject, finding in runs]
    if kind == "comparison":
        checks = list(_comparison_checks(instance, document, checks))
    elif kind == "sweep":
        checks = [unless_borrowed(check, run) for check, run in zip(checks, records, strict=True)]
    if all(check.ok for check in checks):
        checks += _refuted_bounds(instance, document, findings)
    if all(check.ok for check in checks):
        checks += _summary_checks(instance, document, checks)
    return checks


def examine_run(instance: Instance, record: Record, own_k: bool = False) -> Finding:
    try:
        instance = instance.replace(k=record["k"]) if own_k else instance
        finding = examine(instance, record)
        if finding.standing != "failed":
            _check_method(instance, record)
    except InputError as error:
        return Finding("failed", str(error))
    return finding


def _check_method(instance: Instance, record: Record) -> None:
    """Refuse a method, or a parameter of its own, that `solve` would refuse."""
    options = record["options"]
    if record["seed"] != options["seed"]:
        raise InputError(f"The seed is given as {record['seed']!r} and as {options['seed']!r}.")
    if "method" in options and is_outside(str(options["method"])):
        return  # A user's function is never imported, let alone run.
    method = find_method(_method_of(record))
    own = {name: options[name] for name in options.keys() - {"method", *RunOptions.__annotations__}}
    if own:
        from ..api import check_parameters, solve

        check_parameters(method.name, method.function_for(instance), own)
        # Only the method knows the ranges. It checks them first, and then has no time for more.
        stated = {name: value for name, value in own.items() if value is not None}
        solve(instance, method.name, time_limit=0, threads=1, **stated)


def _comparison_checks(
    instance: Instance, document: Record, checks: list[Check]
) -> Iterator[Check]:
    """Check the bound once, on the run that proved it, and the others against that run."""
    runs = list(zip(checks, records_of(document), strict=True))
    prover = next((run for run in runs if run[1]["method"] == document["bound_method"]), None)
    for run in runs:
        check, record = run
        if run is prover:
            yield unless_borrowed(check, record)
        else:
            yield _borrowed(check, record, prover) if check.standing == "unchecked" else check
    if spare := document["spare_proof"]:
        owner = next((run for _, run in runs if run["method"] == spare["method"]), runs[0][1])
        yield _spare_check(instance, owner, spare)


def _spare_check(instance: Instance, owner: Record, spare: Record) -> Check:
    """Check a bound that is not the best one as its run would have claimed it alone."""
    alone = {**owner, **{name: spare[name] for name in ("method", "lower_bound", "certificate")}}
    alone["start_gap"] = None  # It was measured against the best bound.
    if owner["cost"] is None:
        alone["status"] = "infeasible" if spare["lower_bound"] is None else "unknown"
    else:
        gap = alone["gap"] = relative_gap(owner["cost"], spare["lower_bound"])
        is_near = gap is not None and gap <= owner["options"]["gap"]
        alone["status"] = "optimal" if is_near else "feasible"
    check = Check(f"{spare['method']}'s own bound", *examine_run(instance, alone)[:3])
    return _borrowed(check, alone, None) if check.standing == "unchecked" else check


def unless_borrowed(check: Check, record: Record) -> Check:
    """Fail a run that has no other to borrow from, if its bound lacks the certificate it needs."""
    if check.standing != "unchecked" or _gives_no_certificate(_method_of(record)):
        return check
    return check if record["status"] == "infeasible" else _borrowed(check, record, None)


def _method_of(record: Record) -> Any:
    """Return what ran, whatever the record's label is."""
    return record["options"].get("method", record["method"])


def _gives_no_certificate(name: str) -> bool:
    """Tell whether the method proves bounds of its own that nothing here can check."""
    return name in METHODS and METHODS[name].proves and not METHODS[name].certified


def _borrowed(check: Check, record: Record, prover: tuple[Check, Record] | None) -> Check:
    """Let a bound without a certificate stand as the bound of the run that lent it does."""
    bound = claimed_bound(record) or 0.0
    if prover is None or (lent := claimed_bound(prover[1])) is None or bound > lent:
        return Check(check.subject, "failed", f"No run proved its lower_bound of {bound!r}.")
    cost = record["cost"]
    holds = ", and every constraint holds" if record["format_version"] > 1 else ""
    own = "The result has no solution."
    if cost is not None:
        own = f"The cost {cost:.10g} is right{holds}."
    claim = "verdict" if bound == math.inf else "lower bound"
    message = f"{own} The {claim} is {prover[0].subject}'s."
    return Check(check.subject, "ok" if prover[0].standing == "ok" else "unchecked", message)


def _own_bounds(document: Record) -> dict[str, float]:
    """Return the bound that each method of a comparison proved. Null stands for infeasible."""
    bounds = document["bounds"] if document["kind"] == "comparison" else {}
    return {method: math.inf if bound is None else bound for method, bound in bounds.items()}


def _refuted_bounds(
    instance: Instance, document: Record, findings: list[Finding]
) -> Iterator[Check]:
    """Hold each bound against the solutions of all runs."""
    records, is_sweep = records_of(document), document["kind"] == "sweep"
    bounds = [(run["k"], run["method"], claimed_bound(run)) for run in records]
    bounds += [(records[0]["k"], *claim) for claim in _own_bounds(document).items()]
    costs = [(run["k"], found.least_cost) for run, found in zip(records, findings, strict=True)]
    for k, method, bound in dict.fromkeys(bounds):
        # More centres never cost more, unless each costs something or needs a load.
        features = (instance.replace(k=k) if is_sweep else instance).features
        fewest = k if features & {"opening_cost", "min_load"} else 0
        least = min(cost for its_k, cost in costs if not is_sweep or fewest <= its_k <= k)
        if bound is not None and not bound * (1 - TOLERANCE) <= least:
            message = f"At k = {k}, {method}'s bound {bound!r} is above a cost of {least!r}."
            yield Check("bounds", "failed", message)


def _summary_checks(instance: Instance, document: Record, runs: list[Check]) -> list[Check]:
    """Return a check for each summary field that does not follow from the runs."""
    if document["kind"] == "sweep" and (price := document["opening_cost"]) is not None:
        try:
            checked_number("opening_cost", price, most=LARGEST_NUMBER)
        except InputError as error:
            return [Check("opening_cost", "failed", f"{error}.")]
    rebuilt = restore(document, instance).to_dict()
    checks = derived_checks(document, rebuilt)
    proven = max(check.proven_bound or 0.0 for check in runs)
    claimed = [bound for run in records_of(document) if (bound := claimed_bound(run)) is not None]
    ran = {run["method"]: _method_of(run) for run in records_of(document)}
    for method, bound in _own_bounds(document).items():
        if not claimed or bound > max(claimed):
            checks.append(
                Check("bounds", "failed", f"{method}'s {bound!r} is above the best bound.")
            )
        elif not _gives_no_certificate(ran.get(method, method)) and proven < bound < math.inf:
            checks.append(Check("bounds", "failed", f"No certificate proves {method}'s {bound!r}."))
    if document["kind"] == "sweep" and not checks:
        checks += _choice_of_k(instance, document, runs)
    return checks


def derived_checks(document: Record, rebuilt: Record) -> list[Check]:
    """Return a failed check for each summary field that the rebuilt document has otherwise."""
    return [
        Check(
            field, "failed", f"It is {document[field]!r}, but the results give {rebuilt[field]!r}."
        )
        for field in ("format_version", *_DERIVED[document["kind"]])
        if document[field] != rebuilt[field]
    ]


def _choice_of_k(instance: Instance, document: Record, runs: list[Check]) -> Iterator[Check]:
    """Check the claim that no other k of a sweep has a lower total."""
    claimed, best, records = document["best_k_proven"], document["best_k"], records_of(document)
    if not (claimed is None if best is None else type(claimed) is bool):
        yield Check("best_k_proven", "failed", f"It is {claimed!r}, but best_k is {best!r}.")
    if claimed is not True or best is None:
        return
    total = min(total for total in document["totals"] if total is not None)

    def rivals(bounds: list[float | None]) -> str:
        price, existing = document["opening_cost"] or 0.0, len(instance.existing)
        return ", ".join(
            str(run["k"])
            for run, bound in zip(records, bounds, strict=True)
            if run["k"] != best and (bound or 0.0) + price * (run["k"] - existing) < total
        )

    if left := rivals([claimed_bound(run) for run in records]):
        yield Check("best_k_proven", "failed", f"No bound rules out k = {left}.")
    elif left := rivals([check.proven_bound for check in runs]):
        # The first release counted bounds without a certificate too.
        message = f"No certificate rules out k = {left}, so the choice of k = {best} is open."
        yield Check("best_k", "unchecked", message)
