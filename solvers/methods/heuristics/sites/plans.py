"""A choice of sites, with its allocation and cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...allocation.service import allocate
from ...allocation.shares import Allocation
from ...problem.at_sites import SiteProblem
from .swaps import NONE, Swaps


@dataclass(frozen=True, eq=False)
class Plan:
    """Open sites, existing ones first. A plan that leaves points unserved pays their penalties."""

    sites: Indices
    cost: float
    is_feasible: bool
    allocation: Allocation | None = None  # only with capacities; a further centre is "unserved"

    @classmethod
    def of_swaps(cls, swaps: Swaps) -> "Plan":
        """Serve each point from its cheapest open site."""
        return cls(swaps.sites, swaps.cost, len(swaps.unserved()) == 0)

    @classmethod
    def at(cls, problem: SiteProblem, sites: Indices, run: Run, **hints: Any) -> "Plan":
        """Serve the points from these sites. The `hints` are options of `allocate`.

        If nothing is found below a finite `cutoff`, the plan's cost is infinite.
        """
        if not problem.has_capacities:
            return cls.of_swaps(Swaps(problem, sites))
        opening = float(problem.opening[sites].sum())
        cutoff = hints.pop("cutoff", np.inf)
        costs, capacities = problem.columns(sites), problem.capacities[sites]
        rules = (problem.split, run)
        found = allocate(costs, problem.loads, capacities, *rules, cutoff=cutoff - opening, **hints)
        if found is not None:
            return cls(sites, found.cost + opening, True, found)
        if cutoff > problem.ceiling:
            costs, capacities = np.c_[costs, problem.penalties], np.append(capacities, np.inf)
            if (found := allocate(costs, problem.loads, capacities, *rules)) is not None:
                is_feasible = bool(found.centers.max() < len(sites))
                # A sliver of a point pays a sliver of its penalty, yet must lose to any solution.
                fine = 0.0 if is_feasible else problem.ceiling
                return cls(sites, found.cost + opening + fine, is_feasible, found)
        return cls(sites, np.inf, False)

    @property
    def prices(self) -> Floats:
        """The price of a unit of load at each centre."""
        k = len(self.sites)
        return np.zeros(k) if self.allocation is None else self.allocation.prices[:k]

    def two_cheapest(self, problem: SiteProblem) -> tuple[Indices, Floats, Floats]:
        """Return each point's cheapest centre and its two least costs, with the prices of load."""
        if self.allocation is None:
            service, places = Swaps(problem, self.sites).service, np.zeros(problem.m + 1, np.intp)
            places[self.sites], places[NONE] = np.arange(len(self.sites)), 0
            return places[service.first_site], service.first, service.second
        priced = np.c_[self.priced_costs(problem), problem.penalties]
        first, second = np.partition(priced, 1, axis=1)[:, :2].T
        return priced[:, :-1].argmin(axis=1), first, second

    def priced_costs(self, problem: SiteProblem) -> Floats:
        """Return the costs of points by centres, with the price of each point's load."""
        return problem.columns(self.sites) + np.outer(problem.loads, self.prices)

    def report(self, run: Run) -> None:
        """Record the cost, if it is a solution's."""
        if self.is_feasible:
            run.report(self.cost)

    def proposal(
        self, instance: Instance, problem: SiteProblem, reason: StopReason, **fields: Any
    ) -> Proposal:
        """Return the plan in the input's rows."""
        if not self.is_feasible:
            return Proposal.unknown(reason, **fields)
        if self.allocation is not None:
            served = self.allocation.for_scoring()[np.argsort(problem.rows)]
            fields["allocation"] = served if served.ndim == 1 else served[:, : len(self.sites)]
        return Proposal.at_sites(instance, self.sites, reason, **fields)
