"""Go on from an earlier result, and never end worse than it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mflp_models.errors import BadArgument
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from .core.proposal import Proposal
from .results.result import Result, relative_gap


def checked_resume(instance: Instance, earlier: Any) -> Result:
    """Return the result to go on from, having checked its solution and its proof."""
    from .checker import verify

    if not isinstance(earlier, Result):
        raise BadArgument(
            "resume", f"must be one result of solve or read_result, not {type(earlier).__name__}"
        )
    if not (verdict := verify(instance, earlier)).ok:
        raise BadArgument("resume", f"does not hold for this problem. {verdict.message}")
    return replace(earlier, instance=instance)


def solution_of(earlier: Result) -> Solution | None:
    """Return the earlier solution, with its own allocation."""
    if not earlier.has_solution:
        return None
    solution = Solution.scored(
        earlier.instance, earlier.centers, sites=earlier.sites, allocation=earlier.shares
    )
    return replace(solution, cost=min(solution.cost, earlier.cost))  # They differ by rounding.


def checked_certificate(earlier: Result) -> Mapping[str, Any] | None:
    """Return the certificate to go on from. The checker reads no tree for a bound of 0 or none."""
    return earlier.certificate if (earlier.lower_bound or 0.0) > 0 else None


def leaves_nothing_to_do(earlier: Result, gap: float) -> bool:
    """Tell whether a certificate already closes the gap, or shows that there is no solution."""
    is_closed = earlier.status == "infeasible" or (earlier.gap is not None and earlier.gap <= gap)
    return is_closed and earlier.certificate is not None


def with_earlier_bound(proposal: Proposal, earlier: Result, cost: float, gap: float) -> Proposal:
    """Keep the earlier bound, unless the run has a higher one. One with no certificate is lost."""
    bound = earlier.lower_bound
    if bound is None or (proposal.lower_bound is not None and proposal.lower_bound >= bound):
        return proposal
    if earlier.certificate is None:
        note = f"The earlier bound of {bound:.10g} has no certificate, so it was not carried over."
        return replace(proposal, notes=(*proposal.notes, note))
    left = relative_gap(cost, bound, earlier.instance.gap_scale)
    reason = "gap_reached" if left is not None and left <= gap else proposal.stop_reason
    return replace(
        proposal,
        lower_bound=bound,
        bound_source=earlier.bound_source,
        certificate=earlier.certificate,
        reason=earlier.reason,
        stop_reason="infeasible" if earlier.status == "infeasible" else reason,
    )
