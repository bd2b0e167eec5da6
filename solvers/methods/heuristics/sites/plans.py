"""A choice of sites, with its allocation and cost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mflp_models.allocations import LEFT_OUT
from mflp_models.geometry import Floats, Indices, group_sums
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...allocation.greedy import allocate_greedily
from ...allocation.service import allocate
from ...allocation.shares import Allocation
from ...allocation.sparse import MOST_DENSE_PAIRS, allocate_sparse
from ...allocation.transport import keeps_limits
from ...problem.plan import Plan
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE, CheapestTwo, cheapest_two
from .swaps import Swaps


def needs_sparse_allocation(problem: SiteProblem, sites: Indices) -> bool:
    """Tell whether the table of points by these sites is sparse, and too large to write out."""
    return problem.is_sparse and problem.n * len(sites) > MOST_DENSE_PAIRS


def _lacking_share(problem: SiteProblem, sites: Indices, served: Allocation) -> float:
    """Return the share of their least loads that the centres lack."""
    least, loads = problem.min_loads[sites], problem.loads[served.points] * served.fractions
    carried = group_sums(served.centers, loads, len(sites) + 1)[: len(sites)]
    if keeps_limits(carried, problem.capacities[sites], least) or not least.any():
        return 0.0
    return float(np.maximum(least - carried, 0).sum() / least.sum())


@dataclass(frozen=True, eq=False)
class SitePlan(Plan):
    """Open sites, existing ones first. A plan that leaves points unserved pays their penalties."""

    allocation: Allocation | None = None  # only with limits on load; a further centre is "nowhere"

    @property
    def sites(self) -> Indices:
        """The open sites."""
        return self.centers

    @classmethod
    def of(
        cls, sites: Indices, cost: float, serves_all: bool, allocation: Allocation | None = None
    ) -> "SitePlan":
        """Rank the plans that leave points unserved by their cost with its penalties."""
        return cls(sites, cost, allocation, violation=0.0 if serves_all else cost)

    @classmethod
    def of_swaps(cls, swaps: Swaps) -> "SitePlan":
        """Serve each point from its cheapest open site."""
        return cls.of(swaps.sites, swaps.cost, len(swaps.unserved()) == 0)

    @classmethod
    def at(cls, problem: SiteProblem, sites: Indices, run: Run, **hints: Any) -> "SitePlan":
        """Serve the points from these sites. The `hints` are options of `allocate`.

        If nothing is found below a finite `cutoff`, the plan's cost is infinite.
        """
        opening = float(problem.opening[sites].sum())
        if not problem.has_load_limits:
            served = cheapest_two(problem, sites)
            serves_all = not problem.may_be_unserved[served.first_site == NONE].any()
            return cls.of(sites, float(served.first.sum()) + opening, serves_all)
        if hints.get("prices") is not None and problem.is_optional.any():
            hints["prices"] = np.append(hints["prices"], 0.0)
        if needs_sparse_allocation(problem, sites):
            return cls._sparsely_at(problem, sites, run, hints.get("prices"))
        cutoff = hints.pop("cutoff", np.inf)
        costs, capacities = problem.allocation_table(sites)
        rules = (costs, problem.loads, capacities, problem.split, run)
        min_loads = problem.min_loads_at(sites)
        if found := allocate(*rules, cutoff=cutoff - opening, min_loads=min_loads, **hints):
            return cls.of(sites, found.cost + opening, True, found)
        if cutoff > problem.ceiling:
            return cls._penalised_at(problem, sites, costs[:, : len(sites)], run)
        return cls.of(sites, np.inf, False)

    @classmethod
    def _penalised_at(
        cls, problem: SiteProblem, sites: Indices, costs: Floats, run: Run
    ) -> "SitePlan":
        """Let points go unserved and centres fall short of their least loads, at a penalty."""
        k, capacities = len(sites), np.append(problem.capacities[sites], np.inf)
        costs = np.c_[costs, problem.penalties]
        if (found := allocate(costs, problem.loads, capacities, problem.split, run)) is None:
            return cls.of(sites, np.inf, False)
        serves_all = problem.is_optional[found.points[found.centers == k]].all()
        # Leaving a tiny part of a point unserved costs little, yet must lose to a solution.
        surcharge = 0.0 if serves_all else problem.ceiling
        if lacking := _lacking_share(problem, sites, found):
            surcharge += (2 * problem.ceiling or 1.0) * (1 + problem.n * lacking)
        cost = found.cost + problem.opening[sites].sum() + surcharge
        return cls.of(sites, cost, serves_all and not lacking, found)

    @classmethod
    def greedily_at(cls, problem: SiteProblem, sites: Indices, run: Run) -> "SitePlan":
        """Fit the points to these sites in one pass. If that fails, the cost is infinite."""
        if not needs_sparse_allocation(problem, sites):
            costs, capacities = problem.allocation_table(sites)
            rules = problem.loads, capacities, problem.split, run
            if found := allocate_greedily(costs, *rules, min_loads=problem.min_loads_at(sites)):
                return cls.of(sites, found.cost + problem.opening[sites].sum(), True, found)
        return cls.of(sites, np.inf, False)

    @classmethod
    def _sparsely_at(
        cls, problem: SiteProblem, sites: Indices, run: Run, prices: Floats | None
    ) -> "SitePlan":
        opening = float(problem.opening[sites].sum())
        costs, capacities = problem.sparse_allocation_table(sites)
        rules = problem.loads, capacities, problem.split, run
        found = allocate_sparse(costs, *rules, prices, min_loads=problem.min_loads_at(sites))
        if found is not None:
            return cls.of(sites, found.cost + opening, True, found)
        cost = float(cheapest_two(problem, sites).first.sum()) + opening
        return cls.of(sites, cost + (2 * problem.ceiling or 1.0), False)

    def repriced(self, problem: SiteProblem, run: Run) -> "SitePlan":
        """Return a feasible plan of another problem with the same constraints as one of this."""
        if (served := self.allocation) is None:
            return self.at(problem, self.sites, run)
        paid = problem.pair_costs(self.sites.take(served.centers, mode="clip"), served.points)
        paid = np.where(served.centers < len(self.sites), paid, problem.leave_out[served.points])
        cost = float(paid @ served.fractions)
        served = replace(served, cost=cost, bound=0.0, prices=0 * served.prices)
        kept = self.of(self.sites, served.cost + problem.opening[self.sites].sum(), True, served)
        found = self.at(problem, self.sites, run, labels=served.labels)
        return kept if kept.beats(found) else found

    @property
    def prices(self) -> Floats:
        """The price of a unit of load at each centre."""
        k = len(self.sites)
        return np.zeros(k) if self.allocation is None else self.allocation.prices[:k]

    def cheapest_two(self, problem: SiteProblem) -> CheapestTwo:
        """Return each point's two cheapest centres, with the prices of load."""
        return cheapest_two(problem, self.sites, self.prices)

    def report(self, run: Run) -> None:
        """Record the cost, if it is a solution's."""
        if self.feasible:
            run.report(self.cost)

    def proposal(
        self, instance: Instance, problem: SiteProblem, reason: StopReason, **fields: Any
    ) -> Proposal:
        """Return the plan in the input's rows."""
        if not self.feasible:
            return Proposal.unknown(reason, **fields)
        if self.allocation is not None:
            served = self.allocation.for_scoring()[np.argsort(problem.rows)]
            if served.ndim == 1:
                fields["allocation"] = np.where(served < len(self.sites), served, LEFT_OUT)
            else:
                fields["allocation"] = served[:, : len(self.sites)]
        return Proposal.at_sites(instance, self.sites, reason, **fields)
