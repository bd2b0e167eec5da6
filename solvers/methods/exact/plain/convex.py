"""The bound for a single centre in flat space, where the cost is convex in any dimension."""

from mflp_models.geometry import Floats, lengths

from ...pricing.cell_bounds import rounding
from ...problem.scaled import ScaledProblem
from ..certificate import Bound

_SHORTEST = 1e-153  # The square of a shorter distance loses digits to underflow.


def convex_bound(problem: ScaledProblem, center: Floats) -> Bound:
    """Bound the optimum from the slope at a working `center`, or at the point nearest to it."""
    # The certificate must name the very place where the slope is taken.
    center = problem.to_working(problem.to_input(center[None]))[0]
    nearest = problem.points[lengths(problem.points - center).argmin()]
    value, place = max(((_bound_at(problem, x), x) for x in (center, nearest)), key=lambda b: b[0])
    value = problem.bound_to_input(value)
    point = problem.to_input(place[None])[0].tolist()
    return Bound(value, "convexity", {"kind": "convex", "bound": value, "point": point})


def _bound_at(problem: ScaledProblem, place: Floats) -> float:
    """Return f(1 − 2s/W), for the cost f and least slope s here and the total weight W.

    No centre further than 2f/W away is as cheap, and within that the cost falls at most at slope s.
    Points too near to have a direction are moved onto the place, and the bound pays for the move.
    """
    offsets, weights = place - problem.points, problem.weights
    distances = lengths(offsets)
    away = distances > _SHORTEST
    moved = 2 * _SHORTEST * weights[~away & offsets.any(axis=1)].sum()
    pull = (weights[away] / distances[away]) @ offsets[away]
    slope = max(0.0, float(lengths(pull)) - weights[~away].sum())
    share = 1 - 2 * slope / weights.sum() - 4 * rounding(problem.points.size)
    return float(weights[away] @ distances[away] * share - moved)
