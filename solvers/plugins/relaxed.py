"""Problem (4.5) at a model's own μ and α: a descent to a local minimum, and a bound."""

from dataclasses import dataclass

import numpy as np

from mflp_models.formulations.relaxation import longest_distance
from mflp_models.geometry import EARTH_RADIUS, Floats, angles, lengths, unit_vectors
from mflp_models.instance import Instance

from ..core.run import Run
from ..methods.dca.smoothing import huber
from ..methods.problem.scaled import ScaledProblem

_TOLERANCE = 1e-13  # the relative fall in the objective at which the descent ends
_MOST_STEPS = 2000


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation of an instance. Centres, μ and α are in the input's units."""

    instance: Instance
    mu: float
    alpha: float
    is_plain: bool = True  # whether each point is free to take its nearest centre

    def rates(self, centers: Floats) -> Floats:
        """Return what a unit of weight pays at each centre for its smoothed inbound leg."""
        instance = self.instance
        if instance.suppliers is None:
            return np.zeros(len(centers))
        legs = instance.geometry.between(centers[:, None], instance.suppliers).min(axis=1)
        return instance.inbound_rate * huber(legs, self.mu)

    def shares_and_objective(self, centers: Floats) -> tuple[Floats, float]:
        """Return the best U for these centres, and the objective there."""
        instance = self.instance
        if instance.on_globe:
            arcs = angles(unit_vectors(centers)[:, None], unit_vectors(instance.points))
            distances = EARTH_RADIUS[instance.unit] * arcs
        else:
            distances = lengths(centers[:, None] - instance.points)
        shares, costs = _best_shares(huber(distances, self.mu), self.alpha, instance.split)
        return shares, float(instance.weights @ costs)

    def descend(self, start: Floats, run: Run) -> Floats:
        """Take DCA steps, each variable with its own ρ, until the objective stops falling.

        The step in U lands on its minimiser, and the step in V is a smoothed Weiszfeld step.
        """
        problem = ScaledProblem.from_instance(self.instance)
        mu, alpha = self.mu / problem.length_scale, self.alpha / problem.length_scale
        best = centers = problem.to_working(start)
        least = np.inf
        for _ in range(_MOST_STEPS):
            distances = problem.distances(centers[:, None], problem.points)
            shares, costs = _best_shares(huber(distances, mu), alpha, self.instance.split)
            objective = float(problem.weights @ costs)
            if objective >= least * (1 - _TOLERANCE):
                break
            best, least = centers, objective
            if run.stop_reason():
                break
            pulls = problem.weights * shares**2 * (mu / np.maximum(distances, mu))
            centers = _pulled(problem, centers, distances, pulls)
        return problem.to_input(best)

    def bound(self, cost_bound: float) -> float:
        """Return a bound on the objective, given one on the true cost.

        Let f be a point's smoothed distance to its nearest centre, at least the true one less μ/2.
        The point costs at least min(f, α + (f − α)/k), which is concave in f. So up to the
        longest distance it is at least a fixed share of f. Under constraints `cost_bound` is for
        split service, and a share u of any centre costs at least u·min(f, α), besides its leg.
        """
        instance = self.instance
        longest = longest_distance(instance)
        among = instance.most_centers if self.is_plain else np.inf
        share = (
            1.0
            if instance.split
            else min(1.0, (self.alpha + (longest - self.alpha) / among) / longest)
        )
        smoothing = self.mu / 2 * (1 + instance.inbound_rate * (instance.suppliers is not None))
        return share * max(0.0, cost_bound - smoothing * float(instance.weights.sum()))


def _best_shares(smoothed: Floats, alpha: float, linear: bool) -> tuple[Floats, Floats]:
    """Return the best U and each point's cost, given the k×n smoothed distances f.

    On the simplex a column costs α + Σᵢ uᵢ²(fᵢ − α). If the least fᵢ is at most α, its centre takes
    the whole point. Otherwise the shares are in inverse proportion to fᵢ − α. If a share pays
    `linear`ly, sharing never gains.
    """
    shares = (np.arange(len(smoothed))[:, None] == smoothed.argmin(axis=0)).astype(float)
    shared = (smoothed.min(axis=0) > alpha) & (not linear)
    excess = smoothed[:, shared] - alpha
    ratios = excess.min(axis=0) / excess
    shares[:, shared] = ratios / ratios.sum(axis=0)
    return shares, (shares**2 * smoothed + alpha * shares * (1 - shares)).sum(axis=0)


def _pulled(problem: ScaledProblem, centers: Floats, distances: Floats, pulls: Floats) -> Floats:
    """Move each new centre by the mean, weighted by `pulls`, of its ways to the points."""
    ways = problem.points - centers[:, None]
    if problem.sphere:  # A way is the tangent towards the point, as long as the arc.
        ways = problem.points - np.cos(distances)[..., None] * centers[:, None]
        ways *= (distances / np.maximum(lengths(ways), 1e-300))[..., None]
    rho = pulls.sum(axis=1, keepdims=True)
    steps = np.einsum("ij,ijc->ic", pulls, ways) / np.where(rho > 0, rho, 1)
    steps[: len(problem.existing)] = 0
    moved = centers + steps
    return moved / lengths(moved)[:, None] if problem.sphere else moved
