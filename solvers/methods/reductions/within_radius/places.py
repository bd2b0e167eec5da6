"""Where centres might go: to other sites, or anywhere."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from mflp_models.geometry import Floats, Indices, lengths
from mflp_models.instance import Instance

from ....core.run import Run
from ...allocation.shares import Allocation
from ...heuristics.general.medians import medians
from ...heuristics.general.problem import ConstrainedProblem
from ...heuristics.median import EXACT
from ...problem.scaled import ScaledProblem
from ...problem.sites.problem import SiteProblem
from ..covering.anywhere import Anywhere
from .moves import Shortlist
from .plans import Centers, CoverPlan, Scoring

_PAIRS_AT_SITES = 3_000_000  # of points and places in one shortlist
_PAIRS_ANYWHERE = 800_000
_FEWEST_PLACES, _MOST_PLACES = 12, 300
_QUICK_NORMS = (1, 2, np.inf)  # Under the others, SciPy's powers may underflow.
_FEW_POINTS = 60  # up to which every crossing of their circles is tried
_RIM_POINTS = 30  # nearest to the circle round a centre, whose own circles are crossed


class Sites:
    """The candidate sites."""

    def __init__(self, instance: Instance) -> None:
        self.problem = SiteProblem.from_instance(instance)
        self.scoring, self.fixed = (
            Scoring(instance, self.problem.ceiling),
            len(self.problem.existing),
        )
        self.size = max(_PAIRS_AT_SITES // instance.n, _FEWEST_PLACES)
        self.tries = 1 if self.problem.m <= self.size else 3  # shortlists, before a descent ends

    def listed(self, places: Centers) -> Shortlist:
        """Return the shortlist of these sites."""
        if self.tries == 1:
            return Shortlist(*(table[places] for table in self._every_site))
        return Shortlist.of(self.scoring, places, self.scoring.distances(places))

    def around(self, plan: CoverPlan, rng: np.random.Generator) -> Shortlist:
        """Return all sites, or else those nearest to some points."""
        if self.tries == 1:
            return self._every_site
        instance, m = self.scoring.instance, self.problem.m
        rows = _sampled_points(self.scoring, plan, min(self.size, 1 + _PAIRS_AT_SITES // m), rng)
        each = min(max(self.size // len(rows), 1), m - 1)
        nearest = np.argpartition(instance.site_distances(rows=rows), each, axis=1)[:, :each]
        return self.listed(np.unique(nearest))

    def shaken(self, centers: Centers, rng: np.random.Generator) -> Centers:
        """Move a centre or two to closed sites. If their number is free, that may change."""
        closed = rng.permutation(np.setdiff1d(self.problem.every_site, centers))
        movable = rng.permutation(centers[self.fixed :])
        leaving = entering = min(rng.integers(1, 3), len(closed), len(movable))
        if self.scoring.instance.k is None:
            leaving, entering = rng.integers(min(3, len(centers))), rng.integers(3)
        return np.concatenate([centers[: self.fixed], movable[leaving:], closed[:entering]])

    def settled(self, plan: CoverPlan, run: Run, stretch: float = 0.0) -> Centers | None:
        """Return nothing: no site is better than the moves find."""
        return None

    @cached_property
    def _every_site(self) -> Shortlist:
        sites = self.problem.every_site
        return Shortlist.of(self.scoring, sites, self.scoring.distances(sites))


class Space:
    """All of flat space, or the globe."""

    def __init__(self, instance: Instance) -> None:
        self.ground, self.fixed = Anywhere(instance), len(instance.existing)
        self.scaled = ScaledProblem.from_instance(instance, keep_rows=True)
        scaled, trip, prices = self.scaled, self.scaled.trip, instance.leave_out_costs
        across = trip.diameter(np.vstack([scaled.points, scaled.existing, scaled.suppliers]))
        dearest = (trip.value(across) + scaled.inbound_rate * across) * trip.cost_scale
        dearest = max(dearest, prices[np.isfinite(prices)].max(initial=0))
        dearest = 1.0 if instance.objective == "cover" else dearest
        self.scoring = Scoring(instance, float(dearest * instance.weights.sum()))
        self.span = min(self.scoring.reach, across * self.scaled.length_scale)
        self.size = int(np.clip(_PAIRS_ANYWHERE // instance.n, _FEWEST_PLACES, _MOST_PLACES))
        self.tries = 1 if instance.n <= _FEW_POINTS else 3

    def listed(self, places: Centers) -> Shortlist:
        """Return the shortlist of these positions."""
        embedding = self.ground.embedding
        if embedding.norm not in _QUICK_NORMS:
            return Shortlist.of(self.scoring, places, self.scoring.distances(places))
        apart = cdist(embedding.vectors(places), embedding.points, "minkowski", p=embedding.norm)
        if embedding.on_globe:
            apart = 2 * np.arcsin(np.minimum(apart / 2, 1.0))
        return Shortlist.of(self.scoring, places, (apart * embedding.scale).T)

    def around(self, plan: CoverPlan, rng: np.random.Generator) -> Shortlist:
        """Return some points, crossings of circles, and places at all scales from the centres."""
        instance, embedding, third = self.scoring.instance, self.ground.embedding, self.size // 3
        movable = plan.centers[self.fixed :]
        vectors = embedding.vectors(movable[rng.integers(len(movable), size=third)])
        scales = self.span / embedding.scale * 10 ** rng.uniform(-2.5, 0, (third, 1))
        vectors += scales * rng.normal(size=vectors.shape)
        if embedding.on_globe:
            vectors /= lengths(vectors)[:, None]
        if instance.n <= _FEW_POINTS:
            return self.listed(np.vstack([self._every_crossing, embedding.places(vectors)]))
        points = instance.points[_sampled_points(self.scoring, plan, third, rng)]
        places = [points, embedding.places(vectors)]
        for apart in self.scoring.distances(rng.permutation(movable)[:8]).T:
            doubts = np.abs(apart - self.span) / (instance.weights + 1e-300) ** 0.5
            rim = np.argsort(doubts * rng.exponential(size=instance.n))[:_RIM_POINTS]
            places.append(self._crossings(rim, self.scoring.reach)[: 1 + third // 4])
        return self.listed(np.vstack(places))

    def shaken(self, centers: Centers, rng: np.random.Generator) -> Centers:
        """Move a centre or two onto points, or let two with different limits change places."""
        instance, centers = self.scoring.instance, centers.copy()
        some = self.fixed + rng.permutation(len(centers) - self.fixed)[: rng.integers(1, 3)]
        ranges = np.column_stack(
            [self.scoring.min_loads(centers), self.scoring.capacities(centers)]
        )
        if len(np.unique(ranges[some], axis=0)) > 1 and rng.random() < 0.5:
            centers[some] = centers[some[::-1]]
        else:
            places = self._every_crossing if instance.n <= _FEW_POINTS else instance.points
            centers[some] = places[rng.integers(len(places), size=len(some))]
        return centers

    def settled(self, plan: CoverPlan, run: Run, stretch: float = 0.0) -> Centers | None:
        """Move each centre to the median of its shares, as far as keeps those that it covers.

        It also tries to reach those within a share `stretch` beyond the radius.
        """
        scoring, scaled, shares, k = self.scoring, self.scaled, plan.allocation, len(plan.centers)
        if shares is None or self.fixed == k:
            return None
        apart, limit = scoring.distances(plan.centers), scoring.trip.max_distance
        is_served = shares.centers < k
        centers = np.where(is_served, shares.centers, apart.argmin(axis=1)[shares.points])
        spans = apart[shares.points, centers] / (1 + 1e-9 + stretch)
        # A point that is left out may still need a centre within the distance limit.
        needs_one = scoring.is_cover | ~scoring.may_leave[shares.points]
        limits = np.where(needs_one | is_served, limit, np.inf)
        limits[(spans <= scoring.reach) & (is_served | (stretch > 0))] = scoring.reach
        fractions = shares.fractions * np.where(is_served, 1.0, 1e-9)
        problem = self._confined.part(shares.points, fractions, np.arange(k))
        problem = replace(problem, limits=limits / scaled.length_scale)
        own = Allocation.undivided(np.zeros((len(centers), k)), centers, 0.0, np.zeros(k))
        moved = medians(problem, scaled.to_working(plan.centers), own, problem.movable, EXACT, run)
        return scaled.to_input(moved)

    @cached_property
    def _confined(self) -> ConstrainedProblem:
        return ConstrainedProblem.of(
            replace(self.scaled, given_penalties=np.full(self.scaled.n, np.inf))
        )

    @cached_property
    def _every_crossing(self) -> Floats:
        instance = self.scoring.instance
        radii = {self.scoring.reach, instance.max_distance or self.scoring.reach}
        crossings = (self._crossings(np.arange(instance.n), radius) for radius in sorted(radii))
        return np.vstack([instance.points, *crossings])

    def _crossings(self, rows: Indices, radius: float) -> Floats:
        """Return places whose groups of these points no other place improves on."""
        none = self.scoring.instance.points[:0]
        found = self.ground.candidates(rows, radius * (1 + 9e-10), none)
        return none if found is None else found[0]


def _sampled_points(
    scoring: Scoring, plan: CoverPlan, count: int, rng: np.random.Generator
) -> Indices:
    """Draw points by their weight, by their cost and by their uncovered weight alike."""
    apart = scoring.distances(plan.centers)
    tables = scoring.costs(apart, plan.centers), scoring.uncovered(apart)
    stakes = scoring.weights, *(table.min(axis=1) for table in tables)
    odds = np.sum([stake / (stake.sum() or 1.0) for stake in stakes], axis=0)
    return np.unique(rng.choice(len(odds), count, p=odds / odds.sum()))
