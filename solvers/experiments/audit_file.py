"""Read a stored document and its input again, and audit the one against the other."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from mflp_models.errors import InputError
from mflp_models.instance import Instance

from ..results.problem_line import describe_instance
from .audit import Check, Record, audit
from .audit_scenarios import audit_scenarios
from .rereading import reread
from .stored import damage_refused, read_document, records_of, scenario_names


class Audit(NamedTuple):
    """The checks of a document, and what they are about.

    Attributes:
        checks: one for each run, and one for each summary that is false or unchecked.
        instance: the input as it was read, with the first k.
        fits: whether that is the problem that the document states.
        ks: the values of k that were checked; none if k is free.
        tolerance: the widest gap at which a run may call itself optimal.
        scenarios: each scenario's problem by its name, where the document holds scenarios.
    """

    checks: list[Check]
    instance: Instance
    fits: bool = False
    ks: tuple[int, ...] = ()
    tolerance: float | None = None
    scenarios: Mapping[str, Instance] | None = None

    @property
    def problem(self) -> str:
        """The line that states the problem, or nothing."""
        if not self.fits:
            return ""
        instance = self.instance
        if len(self.ks) > 1:  # The first k may have no new centre, and so none of their capacity.
            with suppress(InputError):
                instance = instance.replace(k=self.ks[-1])
        return describe_instance(instance, ", ".join(map(str, self.ks)) or None)


def audit_file(
    source: Any, path: str, k: int | None = None, *, require_proof: bool = False, **overrides: Any
) -> Audit:
    """Read `source` as the document at `path` says, but for `overrides`, and check the document.

    Raises:
        InputError: if either cannot be read. Data that does not fit is a failed check.
    """
    document = read_document(path)
    if k is not None and document["kind"] == "sweep":
        raise InputError(f"{path} is a sweep, in which every k is checked; leave out -k")
    with damage_refused(path):
        if document["kind"] == "scenarios":
            found = _audit_scenarios(source, document, k, overrides)
        else:
            found = _audit_one_problem(source, document, k, overrides)
        if found.fits and all(check.ok for check in found.checks):
            gaps = (run["options"]["gap"] for run in records_of(document))
            found = found._replace(tolerance=max(gaps))
    if require_proof:
        return found._replace(checks=[_with_proof_required(check) for check in found.checks])
    return found


def _audit_one_problem(source: Any, document: Record, k: int | None, overrides: Record) -> Audit:
    stated, records = document["instance"], records_of(document)
    ks = tuple(dict.fromkeys(record["k"] for record in records)) if k is None else (k,)
    is_free = k is None and stated.get("free_k")
    instance, misfit = reread(source, stated, None if is_free else ks[0], overrides)
    if misfit:
        return Audit([Check("input", "failed", misfit)], instance)
    return Audit(audit(instance, document), instance, True, () if is_free else ks)


def _audit_scenarios(source: Any, document: Record, k: int | None, overrides: Record) -> Audit:
    if source == "-":
        raise InputError("INPUT is read once for each scenario, so it cannot be standard input")
    instances = {}
    for name, record in zip(scenario_names(document), records_of(document), strict=True):
        stated = record["instance"]
        own_k = k or (None if stated.get("free_k") else record["k"])
        instances[name], misfit = reread(source, stated, own_k, overrides)
        if misfit:
            return Audit([Check(f"input of {name}", "failed", misfit)], instances[name])
    checks = audit_scenarios(instances, document)
    return Audit(checks, next(iter(instances.values())), True, scenarios=instances)


def _with_proof_required(check: Check) -> Check:
    if check.standing != "unchecked":
        return check
    return check._replace(standing="failed", message=f"{check.message} A proof is required.")
