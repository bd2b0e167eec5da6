"""`grade`: score other tools' solutions against one proof."""

import logging
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from mflp_models.errors import BadArgument, InputError
from mflp_models.instance import Instance

from ..api import solve
from ..checker import verify
from ..core.options import RunOptions
from ..methods.table import DEFAULT_METHOD
from ..outside import result_of_solution
from ..results.result import Result
from .best_bound import with_best_bound
from .comparison import Comparison
from .entrants import checked_label, free_label, labelled

logger = logging.getLogger("mflp")


def grade(
    instance: Instance,
    solutions: Mapping[str, Any],
    proof: Result | Comparison | None = None,
    **options: Any,
) -> Comparison:
    """Give each solution its cost and its proven gap, or name the constraint that it breaks.

    Args:
        instance: the points, k and any constraints.
        solutions: by label, centres as `solve` takes a start, or a pair of centres and each
            point's centre. Centres alone get their best allocation.
        proof: an earlier result for this instance, whose certificate is checked. By default
            `exact` runs once.
        options: as for `solve`, for that run. `time_limit` also bounds each allocation.

    Returns:
        A row for each solution, and last the proof's. A row's `start_cost` is what its centres
        cost with the best allocation that was found.

    Raises:
        InputError: if an argument cannot be used, or the proof does not hold for the instance.

    Example:
        >>> graded = grade(Instance([0, 1, 10, 12], k=2), {"theirs": [0, 13]})
        >>> graded["theirs"].cost, round(graded["theirs"].gap, 2)
        (5.0, 0.4)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"grade needs an Instance, not {type(instance).__name__}")
    if not isinstance(solutions, Mapping) or not solutions:
        raise BadArgument("solutions", 'must be a dict with a label for each, as in {"mine": ...}')
    labels = [checked_label("solutions", label) for label in solutions]
    common = {f.name: options[f.name] for f in fields(RunOptions) if f.name in options}
    checked = RunOptions.checked(**common)
    interrupted = False
    if proof is None:
        proof = solve(instance, DEFAULT_METHOD, **options)
        interrupted = proof.interrupted
    elif unused := options.keys() - common.keys() - {"progress"}:
        raise InputError(
            f"with a proof nothing is solved, so leave out {', '.join(sorted(unused))}"
        )
    else:
        proof = _checked_proof(instance, proof)
    rows, skipped = [], {}
    try:
        for label in labels:
            logger.debug("Grading %s", label, extra={"stage": f"grading {label}"})
            rows.append(result_of_solution(instance, label, solutions[label], checked))
    except KeyboardInterrupt:
        skipped = dict.fromkeys(labels[len(rows) :], "interrupted")
    rows.append(labelled(proof, free_label(proof.method, labels)))
    interrupted |= bool(skipped)
    return with_best_bound(Comparison(instance, tuple(rows), skipped, interrupted=interrupted))


def _checked_proof(instance: Instance, proof: Any) -> Result:
    if isinstance(proof, Comparison):
        proof = _prover_of(proof)
    if not isinstance(proof, Result):
        raise BadArgument("proof", f"must be a result of solve, not {type(proof).__name__}")
    if proof.lower_bound is None:
        raise BadArgument("proof", f"has no lower bound; the method {DEFAULT_METHOD} proves one")
    logger.debug("Checking the proof", extra={"stage": "checking the proof"})
    if not (verdict := verify(instance, proof, require_proof=True)).ok:
        raise BadArgument("proof", f"does not hold for this problem. {verdict.message}")
    return replace(proof, instance=instance)


def _prover_of(comparison: Comparison) -> Result:
    """Return the result with the best bound that has a certificate, as it was on its own."""
    if spare := comparison.spare_proof:
        own = {name: spare[name] for name in ("lower_bound", "bound_source", "certificate")}
        return replace(comparison[spare["method"]], **own, bound_method=None)
    return comparison[comparison.bound_method or comparison.best.method]
