"""Hand an instance to a method's function, in the form that it takes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mflp_models.features import PLAIN
from mflp_models.instance import Instance

from ..core.proposal import Proposal
from ..core.run import Run
from .problem.scaled import ScaledProblem
from .table import Method

_FEW_POINTS = 12  # up to here, a tree soon certifies that the loads cannot be packed
_PROOF_ROUNDS = 1000  # for that tree


def propose(
    instance: Instance, method: Method, run: Run, parameters: Mapping[str, Any]
) -> Proposal:
    """Run a method on an instance. What it proposes is not yet scored."""
    is_plain = method.form_for(instance) in ("plain", None)
    verdict = None if is_plain else _evident_verdict(instance, run)
    proposal = verdict or _run_method(instance, method, run, parameters)
    lacks_certificate = proposal.stop_reason == "infeasible" and not proposal.certificate
    if lacks_certificate and method.certified and instance.n <= _FEW_POINTS:
        brief = run.part(share=0.5, iterations=_PROOF_ROUNDS)
        return _with_proof(proposal, _run_method(instance, method, brief, parameters))
    return proposal


def _evident_verdict(instance: Instance, run: Run) -> Proposal | None:
    """Return a reason that there is no solution, from the tests that hold for the instance."""
    from .allocation.infeasibility import EVIDENT_FEATURES, evident_infeasibility
    from .allocation.least_loads import too_little_demand

    if instance.features <= EVIDENT_FEATURES:
        return evident_infeasibility(instance, run)
    if instance.features <= EVIDENT_FEATURES | {"min_covered", "longest"}:
        return too_little_demand(instance, run)
    return None


def _run_method(
    instance: Instance, method: Method, run: Run, parameters: Mapping[str, Any]
) -> Proposal:
    form, function = method.form_for(instance), method.function_for(instance)
    if form not in ("plain", "constrained"):
        return function(instance, run, **parameters)
    problem = ScaledProblem.from_instance(instance, keep_rows=form != "plain")
    # Where all centres exist, `solve` knows the bound only for the plain features.
    needs_proof = method.proves and problem.free == 0 and not instance.features <= PLAIN
    is_simple = form == "plain" and not needs_proof
    evident = _without_choice(problem) if is_simple else None
    return evident or function(problem, run, **parameters)


def _with_proof(verdict: Proposal, attempt: Proposal) -> Proposal:
    """Give a verdict of infeasibility the certificate of a method that reached it too."""
    if attempt.stop_reason != "infeasible":
        return verdict
    return replace(verdict, certificate=attempt.certificate, bound_source=attempt.bound_source)


def _without_choice(problem: ScaledProblem) -> Proposal | None:
    """Answer at once when all centres exist already or each point can have its own."""
    instance = problem.instance
    if problem.free == 0:
        return Proposal(instance.existing, "gap_reached", notes=("All k centres exist already.",))
    if problem.n > problem.free:
        return None
    places = np.vstack([instance.existing, instance.points[problem.rows]])
    notes: tuple[str, ...] = ()
    if problem.n < problem.free:
        notes = (
            f"There are only {problem.n} distinct points to serve with {problem.free} new "
            "centres, so the spare centres repeat a position.",
        )
    return Proposal(places[np.arange(problem.k) % len(places)], "gap_reached", notes=notes)
