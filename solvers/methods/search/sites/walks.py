"""Ways to leave a local optimum: one without limits on load, and two with them."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.run import Run
from ...heuristics.sites.cooper import cooper_descent
from ...heuristics.sites.plans import SitePlan
from ...heuristics.sites.starts import cheapest_closed_site, drawn_points
from ...heuristics.sites.swaps import Swaps
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ...problem.sites.scans import NONE, cheapest_two, site_gains
from .regions import Region, centers_around


class Walk(Protocol):
    """A search in steps."""

    best: SitePlan
    patience: int  # the steps without a better plan after which it should end

    def step(self, run: Run) -> None:
        """Try once to find a better plan."""


class SwapWalk:
    """Moves a few centres at random, descends by swaps, and goes back if that did not pay."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run):
        self.problem, self.rng = problem, rng
        self.candidates = rng.permutation(problem.m)
        self.swaps = Swaps(problem, plan.sites)
        self.swaps.descend(self.candidates, run)
        self.best = SitePlan.of_swaps(self.swaps)
        self.patience = 40 + 6 * len(self.best.sites)

    def step(self, run: Run) -> None:
        """Perturb and descend."""
        swaps, saved = self.swaps, self.swaps.saved()
        self._perturb()
        swaps.descend(self.candidates, run)
        if swaps.cost < self.best.cost:
            self.best = SitePlan.of_swaps(swaps)
        elif swaps.cost > self.best.cost:
            swaps.restore(saved)

    def _perturb(self) -> None:
        """Move a chain of neighbouring centres, the first of them perhaps far away."""
        problem, swaps, rng, served = self.problem, self.swaps, self.rng, self.swaps.served
        point = int(rng.integers(problem.n))
        for move in range(rng.integers(1, 5)):
            sites, closed = swaps.sites, int(served.first_site[point])
            if len(sites) == problem.m:
                return
            around = np.flatnonzero((served.first_site == closed) | (served.second_site == closed))
            point = int(rng.choice(around))
            is_far = move == 0 and rng.random() < 0.5
            goal = int(drawn_points(served.first, 1, rng)[0]) if is_far else point
            if closed == NONE or closed in problem.existing:
                movable = sites[len(problem.existing) :]
                closed = int(rng.choice(movable)) if len(movable) else NONE
            if closed != NONE or len(sites) < problem.most:
                swaps.move(cheapest_closed_site(problem, goal, swaps.state.is_open), closed)


class RelocationWalk:
    """Moves one centre to a site that gains much at the prices of load, and then alternates."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run):
        self.problem, self.rng = problem, rng
        self.shared = problem if problem.split else replace(problem, split=True)
        self.best = self.current = cooper_descent(problem, plan, run.part(silent=True))[0]
        self.patience = 60 + 20 * len(plan.sites)
        self.tried: set[bytes] = set()

    def step(self, run: Run) -> None:
        """Relocate and descend: first with shared points, which is quicker and never dearer."""
        problem, run = self.problem, run.part(silent=True)
        sites = self._relocate(run)
        if sites is None or not self._is_new(sites):
            return
        prices = np.zeros(problem.m)
        prices[self.current.sites] = self.current.prices
        limit = self.best.cost * (1 + tuning.DETOUR * self.rng.random() / len(sites))
        cutoff = 2 * limit if self.best.feasible else np.inf
        plan = SitePlan.at(self.shared, sites, run, prices=prices[sites], cutoff=cutoff)
        if plan.allocation is None:
            return
        plan = cooper_descent(self.shared, plan, run)[0]
        if plan.cost < limit and not problem.split:
            if (plan.sites.tolist() != sites.tolist()) and not self._is_new(plan.sites):
                return
            plan = SitePlan.at(problem, plan.sites, run, prices=plan.prices, cutoff=cutoff)
            if plan.allocation is not None:
                plan = cooper_descent(problem, plan, run)[0]
        if plan.cost < limit and plan.feasible >= self.best.feasible:
            self.current = plan
            self.best = min(self.best, plan, key=lambda plan: plan.cost)

    def _is_new(self, sites: Indices) -> bool:
        size = len(self.tried)
        self.tried.add(np.sort(sites).tobytes())
        return len(self.tried) > size

    def _relocate(self, run: Run) -> Indices | None:
        """Close a centre and open the site that then promises most, or the other way round."""
        problem, plan, rng = self.problem, self.current, self.rng
        sites, existing = plan.sites, len(problem.existing)
        served = plan.cheapest_two(problem)
        offers = served.first
        closed = np.setdiff1d(np.arange(problem.m), sites)
        only_one = rng.random() < 0.4
        closes_first = len(sites) > existing and (rng.random() < 0.4 or len(closed) == 0)
        if closes_first:
            center = int(rng.integers(existing, len(sites)))
            offers = np.where(served.first_site == sites[center], served.second, offers)
            sites = np.delete(sites, center)
            if only_one and len(sites) >= problem.fewest:
                return sites
        found = site_gains(problem, closed, offers, run)
        if found is None or len(closed) == 0:
            return None
        gains = found[0] - problem.opening[closed]
        chosen = self._draw_among_best(gains, 4 if closes_first else 0.15 * len(closed))
        sites = np.append(sites, closed[chosen])
        if closes_first or (only_one and len(sites) <= problem.most):
            return sites
        if len(plan.sites) == existing:
            return None
        savings = self._savings(plan, sites, np.append(plan.prices, found[1][chosen]))[existing:]
        return np.delete(sites, existing + self._draw_among_best(savings, 3))

    def _savings(self, plan: SitePlan, sites: Indices, prices: Floats) -> Floats:
        """Estimate what closing each of the plan's centres would save, if all `sites` are open."""
        problem = self.problem
        first, second, first_site, _ = cheapest_two(problem, sites, prices)
        losses = np.bincount(first_site % (problem.m + 1), second - first, problem.m)[plan.sites]
        capacities = np.minimum(problem.capacities[plan.sites], problem.loads.sum())
        limits = np.where(plan.prices < 0, problem.min_loads[plan.sites], capacities)
        return problem.opening[plan.sites] + plan.prices * limits - losses

    def _draw_among_best(self, scores: Floats, mean_rank: float) -> int:
        rank = int(self.rng.geometric(1 / max(mean_rank, 2)) - 1) % len(scores)
        return int(np.argsort(-scores, kind="stable")[rank])


class RegionWalk:
    """Relocates within a few neighbouring centres at a time, where no point is shared."""

    def __init__(self, problem: SiteProblem, plan: SitePlan, rng: np.random.Generator, run: Run):
        self.problem, self.rng = problem, rng
        self.best = cooper_descent(problem, plan, run.part(silent=True))[0]
        self.patience = 20 + len(plan.sites)

    def step(self, run: Run) -> None:
        """Search one region, and put what it finds back into the plan."""
        problem, plan, rng = self.problem, self.best, self.rng
        centers = centers_around(
            problem, plan, int(rng.integers(len(plan.sites))), tuning.REGION_CENTERS
        )
        region = Region(problem, plan, centers)
        if len(region.points) == 0:
            return
        part, start = region.subproblem(
            rng.permutation(region.closed_sites())[: tuning.REGION_SITES]
        )
        walk = RelocationWalk(part, start, rng, run)
        for _ in range(tuning.REGION_STEPS):
            walk.step(run)
        self.best = region.merged(start, walk.best)
