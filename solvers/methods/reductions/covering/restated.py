"""Answer by restating a question as a problem with a given k and a distance limit.

It is a problem of the total cost, of which only feasibility matters. Where a share of the weight
must be covered it is one of cover, unless every point still adds to a load.
"""

import copy
import math
from typing import Any

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ....core.proposal import Proposal
from ....core.run import Run
from ...dispatch import propose
from ...table import METHODS
from .bracket import NO_LIMIT, Bracket
from .ground import Centers, Ground, centers_of, located
from .narrowing import Attempt
from .solutions import clusters_of, limits_loads, scored, served

STEPS = 3  # of a heuristic, for each unit of effort
ROUNDS = 60  # of `exact`, likewise


def restated(instance: Instance, k: int, limit: float | None) -> Instance:
    """Return the problem that has a good enough solution if k centres can keep to the limit."""
    changes: dict[str, Any] = {"objective": "total", "k": k, "max_distance": limit}
    if instance.min_covered is None:
        changes["radius"] = None
    elif instance.objective == "count" or not limits_loads(instance):
        changes |= {"objective": "cover", "min_covered": None}
    return instance.replace(**changes)


def asked_of(bracket: Bracket, value: float) -> tuple[int, float | None]:
    """Return the k and the `max_distance` under which no solution costs more than `value`."""
    instance = bracket.instance
    if bracket.counts:
        limits = [instance.max_distance, instance.radius if instance.must_cover_all else None]
        return int(value), min((limit for limit in limits if limit is not None), default=None)
    if value == NO_LIMIT and "table" in instance.features and instance.min_covered is not None:
        # Only a limit makes a problem of cover give every point a centre that can serve it.
        return instance.most_centers, float(instance.site_pairs().data.max(initial=0.0))
    if value == bracket.highest:
        return instance.most_centers, instance.max_distance
    # At sites, the limit's tolerance must not let the next distance in.
    return instance.most_centers, value / (1 + 3 * TOLERANCE) if instance.at_sites else value


def restated_certificate(
    k: int, limit: float | None, proof: Any, rows: Any = None
) -> dict[str, Any]:
    return {"kind": "restated", "k": k, "limit": limit, "points": rows, "proof": proof}


class Restated:
    """An `Answerer` that keeps every constraint. `heuristic` names the method that finds."""

    def __init__(self, bracket: Bracket, ground: Ground, heuristic: str, hint: Any) -> None:
        self.bracket, self.ground, self.heuristic = bracket, ground, heuristic
        self.hint: Centers | None = hint  # centres to start from, until there is a solution

    def first(self, effort: int, run: Run) -> None:
        """Ask with no limit but the instance's, or with ever more centres."""
        bracket = self.bracket
        value, step = bracket.highest, 1
        if bracket.counts:
            value = min(max(bracket.bound, 0 if self.hint is None else len(self.hint)), value)
        while True:
            self.find(value, effort, run)
            if bracket.centers is not None or value == bracket.highest or run.stop_reason():
                return
            value, step = min(value + step + value // 16, bracket.highest), 2 * step

    def find(self, value: float, effort: int, run: Run) -> None:
        """Run the heuristic on the restated problem."""
        self._solve(value, self.heuristic, run, iterations=STEPS * effort)

    def refute(self, value: float, effort: int, run: Run) -> Attempt:
        """Run `exact` on the restated problem, for as long as the answer is in doubt."""
        bracket, gap = self.bracket, 0.02
        for _ in range(3):
            problem, found = self._solve(value, "exact", run, iterations=ROUNDS * effort, gap=gap)
            if problem.objective != "cover" or not found.has_solution or bracket.cost <= value:
                break
            cost, spare = _scored(problem, found), self._most_uncovered()
            if (found.lower_bound or 0) > spare or cost is None or cost.cost <= spare:
                break
            if found.stop_reason != "gap_reached":
                break
            gap = 0.9 * (cost.cost - spare) / problem.weights.sum()
        return Attempt(is_final=found.stop_reason not in ("iteration_limit", "time_limit"))

    def fork(self) -> "Restated":
        """Return a copy that another thread can use."""
        other = copy.copy(self)
        other.bracket = self.bracket.copy()
        return other

    def join(self, fork: "Restated") -> None:
        """Take a copy's solution and bound."""
        self.bracket.take(fork.bracket)

    def offer(self, solution: Solution | None, run: Run) -> None:
        """Hand a solution to the bracket, and then the same with each centre in its middle."""
        bracket, instance = self.bracket, self.bracket.instance
        if solution is None:
            return
        centers = centers_of(instance, solution.centers, solution.sites)
        bracket.offer(centers, solution.cost, solution.allocation)
        if not bracket.counts and (fixed := len(instance.existing)) < len(centers):
            clusters, moved = clusters_of(solution), centers.copy()
            moved[fixed:] = self.ground.middles(centers[fixed:], clusters[fixed:], run)
            if instance.at_sites and len(np.unique(moved)) < len(moved):
                return
            if tighter := served(self.ground, moved, solution.allocation):
                bracket.offer(moved, tighter.cost, tighter.allocation)

    def _most_uncovered(self) -> float:
        """Return a weight that no solution leaves uncovered, though one may nearly."""
        instance = self.bracket.instance
        needed = (instance.min_covered or 0) * (1 - 4 * TOLERANCE)
        return instance.weights.sum() * (1 - needed + 4 * TOLERANCE)

    def _solve(
        self, value: float, method: str, run: Run, **options: Any
    ) -> tuple[Instance, Proposal]:
        """Run a method on the restated problem, and tell the bracket all that it shows."""
        bracket, instance = self.bracket, self.bracket.instance
        problem = restated(instance, *(asked := asked_of(bracket, value)))
        if problem.objective != "cover":
            options["gap"] = 1 if method == "exact" else run.options.gap
        start, sites = None, None
        if (centers := self._start(asked[0])) is not None:
            start, sites = located(instance, centers)
        part = run.part(silent=True, start=start, start_sites=sites, **options)
        found = propose(problem, METHODS[method], part, {})
        if found.has_solution:
            centers = centers_of(instance, found.centers, found.sites)
            self.offer(served(self.ground, centers, found.allocation), run)
        bound = found.lower_bound or 0.0
        if bound == math.inf or (problem.objective == "cover" and bound > self._most_uncovered()):
            proof = found.certificate and restated_certificate(*asked, found.certificate)
            if proof and bound < math.inf:
                proof["uncovered"] = bound
            if value == bracket.highest:
                bracket.raise_bound(math.inf, proof)
                bracket.reason = None if bracket.counts else found.reason
            elif proof:
                bracket.raise_bound(self._above(*asked), proof)
        return problem, found

    def _start(self, k: int) -> Centers | None:
        bracket, instance = self.bracket, self.bracket.instance
        if (centers := self.hint if bracket.centers is None else bracket.centers) is None:
            return None
        if len(centers) > k:
            loads = np.bincount(self.ground.nearest(centers)[0], instance.loads, len(centers))
            loads[: len(instance.existing)] = np.inf
            return centers[np.sort(np.argsort(-loads, kind="stable")[:k])]
        return centers if len(centers) == k else None

    def _above(self, k: int, limit: float | None) -> float:
        """Return the least cost of a solution that the restated problem does not allow."""
        if self.bracket.counts:
            return k + 1
        assert limit is not None
        return self.ground.next_distance(
            limit * (1 + TOLERANCE), np.arange(self.bracket.instance.n)
        )


def _scored(problem: Instance, found: Proposal) -> Solution | None:
    return scored(problem, centers_of(problem, found.centers, found.sites), found.allocation)
