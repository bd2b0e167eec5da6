"""A few neighbouring centres of a large undivided plan, as a problem of their own."""

from dataclasses import replace

import numpy as np

from mflp_models.geometry import Indices

from ...allocation.shares import Allocation
from ...heuristics.sites.plans import SitePlan
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem


def has_regions(problem: SiteProblem, plan: SitePlan) -> bool:
    """Return whether a plan with capacities is best improved one region at a time."""
    is_partition = plan.feasible and not (problem.split or problem.is_optional.any())
    return is_partition and problem.fewest == problem.most > tuning.MANY_CENTERS


def centers_around(problem: SiteProblem, plan: SitePlan, center: int, count: int) -> Indices:
    """Return the centres that come nearest to one centre's points, the nearest first."""
    assert plan.allocation is not None
    points = np.flatnonzero(plan.allocation.labels == center)
    costs = problem.columns(plan.sites, points[:: 1 + len(points) // 20])
    nearness = np.minimum(costs, problem.ceiling).sum(axis=0)
    nearness[center] = -1
    return np.argsort(nearness, kind="stable")[:count]


class Region:
    """The points of some centres, which these or other sites may serve while all else stays."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, centers: Indices) -> None:
        assert plan.allocation is not None
        self.problem, self.plan, self.served = problem, plan, plan.allocation
        self.centers = self.sites = np.sort(centers)  # existing ones first
        self.points = np.flatnonzero(np.isin(self.served.labels, centers))

    def closed_sites(self) -> Indices:
        """Return the closed sites that lie among the points."""
        inside = np.flatnonzero(np.isin(self.problem.nearest_point, self.points))
        return np.setdiff1d(inside, self.plan.sites)

    def subproblem(self, others: Indices) -> tuple[SiteProblem, SitePlan]:
        """Return the problem whose sites are the centres' and these closed ones, and its plan."""
        centers, own = self.centers, np.arange(len(self.centers))
        self.sites = np.append(self.plan.sites[centers], others)
        existing = int(sum(centers < len(self.problem.existing)))
        part = self.problem.part(self.points, self.sites, existing, len(centers))
        labels = np.searchsorted(centers, self.served.labels[self.points])
        served = Allocation.undivided(part.columns(own), labels, 0.0, self.plan.prices[centers])
        return part, SitePlan(own, served.cost + float(part.opening[own].sum()), served)

    def merged(self, before: SitePlan, found: SitePlan) -> SitePlan:
        """Return the whole plan with a better one for the subproblem put in, if it is one."""
        plan, centers, saving = self.plan, self.centers, before.cost - found.cost
        if not found.feasible or found.allocation is None or saving <= 1e-12 * plan.cost:
            return plan
        sites, labels, prices = plan.sites.copy(), self.served.labels.copy(), plan.prices.copy()
        sites[centers], prices[centers] = self.sites[found.sites], found.prices
        labels[self.points] = centers[found.allocation.labels]
        cost = plan.cost - saving
        served = replace(
            self.served,
            points=np.arange(self.problem.n),
            centers=labels,
            labels=labels,
            prices=prices,
            cost=cost - self.problem.opening[sites].sum(),
            bound=0.0,
        )
        return SitePlan(sites, cost, served)
