"""Maximal covering at sites, restated as a least total cost.

Trips within the radius are free, there are no others, and leaving a point out costs its weight.
With a distance limit, each point has a copy of no weight or load that must be served within it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mflp_models.distances import TOLERANCE, DistanceTable
from mflp_models.features import AT_SITES, valid_for
from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ...core.proposal import Proposal
from ...core.run import Run
from ..allocation.grading import best_allocation
from ..allocation.reach import out_of_reach
from ..exact.sites.prove import prove_at_sites
from ..heuristics.sites.swaps import Swaps
from ..problem.sites.nearby import pairs_up_to
from ..problem.sites.problem import SiteProblem
from ..problem.sites.trips import are_whole
from ..search.sites import search as heuristics
from ..search.sites.construction import first_plan
from .cover_ties import with_short_trips

FEATURES = AT_SITES | {"cover", "norm"}
_TIE_BREAKING_SHARE = 0.03  # of the time


class Restated(NamedTuple):
    """The problem of a least total cost, and the rows that its own stand for."""

    total: Instance
    groups: Indices  # for each point, and then each copy: its row in `total`
    shares: Floats  # of that row's multiplier

    @classmethod
    def of(cls, instance: Instance) -> "Restated":
        """State a cover. Without capacities, rows that the same sites reach become one."""
        n, trip = instance.n, instance.trip_cost
        pairs = pairs_up_to(instance, min(trip.radius, trip.max_distance))
        if instance.max_distance is not None:
            pairs = sparse.vstack([pairs, pairs_up_to(instance, trip.max_distance)], format="csr")
        pairs.data = np.zeros(pairs.nnz)
        is_copy = np.arange(pairs.shape[0]) >= n
        weights, loads = (
            np.append(a, np.zeros(is_copy.sum())) for a in (instance.weights, instance.loads)
        )
        groups = np.arange(len(is_copy)) if instance.capacity is not None else _equal_rows(pairs, n)
        firsts, parts = np.unique(groups, return_index=True)[1], weights + is_copy
        totals = group_sums(groups, parts, len(firsts))[groups]
        total = Instance(
            np.empty((len(firsts), 0)),
            instance.k,
            group_sums(groups, weights, len(firsts)),
            table=DistanceTable(pairs[firsts]),
            sites=np.empty((instance.site_count, 0)),
            existing=instance.existing_sites.tolist() or None,
            unserved_cost=np.where(is_copy[firsts], np.inf, 1.0),
            capacity=instance.capacity,
            loads=None if instance.capacity is None else loads,
            split=instance.split and instance.capacity is not None,
        )
        # A row of no weight keeps its multiplier, which is 0 unless a branch has it served.
        shares = np.divide(parts, totals, out=np.ones(len(parts)), where=totals > 0)
        return cls(total, groups, shares)

    def spread(self, node: dict[str, Any]) -> dict[str, Any]:
        """Return a certificate's tree with a multiplier for each point and copy."""
        if "multipliers" in node:
            multipliers = np.array(node["multipliers"])[self.groups] * self.shares
            return node | {"multipliers": multipliers.tolist()}
        return node | {case: self.spread(node[case]) for case in ("at_most", "at_least")}


@valid_for(FEATURES)
def exact(instance: Instance, run: Run) -> Proposal:
    """Run `exact` on the restated problem, until the gap in covered weight closes."""

    def prove(total: Instance, run: Run) -> Proposal:
        problem = SiteProblem.from_instance(total)
        problem = replace(problem, is_whole=problem.is_whole and are_whole(instance.weights))
        return prove_at_sites(total, problem, run, instance.gap_scale)

    return _solved(instance, prove, run)


@valid_for(FEATURES)
def search(instance: Instance, run: Run) -> Proposal:
    """Run `search` on the restated problem. Without capacities, an iteration is one annealing."""
    return _solved(instance, heuristics.search, run)


@valid_for(FEATURES)
def cooper(instance: Instance, run: Run) -> Proposal:
    """Descend once. No cluster of free trips has a better site, so the descent is by swaps."""

    def descend(total: Instance, run: Run) -> Proposal:
        problem, rng = SiteProblem.from_instance(total), np.random.default_rng(run.options.seed)
        plan = first_plan(problem, rng, run)
        swaps = Swaps(problem, plan.sites)
        swaps.descend(rng.permutation(problem.m), run)
        if (found := plan.at(problem, swaps.sites, run)).beats(plan):
            plan = found
        plan.report(run)
        return plan.proposal(total, problem, run.stop_reason() or "converged")

    return _solved(instance, descend, run)


def _solved(instance: Instance, method: Callable[[Instance, Run], Proposal], run: Run) -> Proposal:
    if instance.max_distance is not None:  # Being near a centre takes none of its capacity.
        near = instance.replace(objective="total", capacity=None, loads=None, split=False)
        if verdict := out_of_reach(near):
            return verdict
    restated = Restated.of(instance)
    found = method(
        restated.total, run.part(share=1 - _TIE_BREAKING_SHARE, start_sites=run.start_sites)
    )
    if (proof := found.certificate) is not None:
        found = replace(found, certificate=proof | {"tree": restated.spread(proof["tree"])})
    if found.reason is not None:
        reason = (
            f"no {instance.k} of the {instance.site_count} sites leave every point within "
            f"{instance.max_distance:.10g} of one; raise k or the distance limit, or add sites"
        )
        return replace(found, reason=reason)
    if found.sites is None:
        return found
    allocation = None if found.allocation is None else found.allocation[: instance.n]
    sites, allocation = with_short_trips(instance, restated.total, found.sites, allocation, run)
    if allocation is not None and not np.array_equal(sites, found.sites):
        # The sites that shorten the trips may also be able to cover more.
        cost = Solution.scored(instance, sites=sites, allocation=allocation).cost
        other = best_allocation(instance, run, sites=sites)
        if other is not None and other.cost < cost - TOLERANCE * instance.weights.sum():
            allocation = other.allocation
    centers = Proposal.at_sites(instance, sites, found.stop_reason).centers
    return replace(found, centers=centers, sites=sites, allocation=allocation)


def _equal_rows(pairs: sparse.csr_array, n: int) -> Indices:
    """Number the distinct rows, keeping the first n apart from the others."""
    numbers: dict[tuple[bool, bytes], int] = {}
    rows = enumerate(np.split(pairs.indices, pairs.indptr[1:-1]))
    return np.array([numbers.setdefault((j < n, row.tobytes()), len(numbers)) for j, row in rows])
