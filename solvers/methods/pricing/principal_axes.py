"""Projections that only shorten distances, so that a bound on the image holds for the data.

Under the Euclidean norm any orthogonal projection does. Under another, only dropping axes does.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mflp_models.geometry import Floats, lengths, nearest_rows

from ..heuristics.median import EXACT
from ..heuristics.places import best_place
from ..problem.scaled import ScaledProblem
from ..problem.trip_cost import shift_error
from .cell_bounds import EPSILON
from .tuning import SVD_WORK


@dataclass(frozen=True, eq=False)
class PrincipalAxes:
    """The map x ↦ (x − origin) @ matrix, in a problem's working units."""

    problem: ScaledProblem
    origin: Floats
    matrix: Floats

    @classmethod
    def of(cls, problem: ScaledProblem, axes: int) -> "PrincipalAxes":
        """Project on the leading principal components; on fewer if there are very few points."""
        weights = problem.weights if problem.weights.any() else np.ones(problem.n)
        mean = weights @ problem.points / weights.sum()
        offset = problem.origin / problem.length_scale
        origin = (mean + offset) - offset  # a number that the certificate can state exactly
        dimension = len(origin)
        rows = min(max(SVD_WORK / dimension**2, math.sqrt(SVD_WORK / dimension)), 100_000)
        sample = slice(None, None, math.ceil(problem.n / rows))
        scatter = (problem.points[sample] - origin) * np.sqrt(weights[sample, None])
        if problem.trip.norm != 2:
            widest = np.argsort(-(scatter**2).sum(axis=0), kind="stable")[:axes]
            return cls(problem, origin, (np.arange(dimension)[:, None] == widest).astype(float))
        matrix = np.linalg.svd(scatter, full_matrices=False)[2][:axes].T
        stretch = np.linalg.norm(matrix, 2) * (1 + 64 * dimension * EPSILON)
        return cls(problem, origin, matrix / stretch)

    def leading(self, axes: int) -> "PrincipalAxes":
        """Keep the first axes."""
        return replace(self, matrix=self.matrix[:, :axes])

    def apply(self, places: Floats) -> Floats:
        """Return the images of points or centres."""
        return (places - self.origin) @ self.matrix

    def image(self) -> ScaledProblem:
        """Return the problem on the projected points."""
        problem = self.problem
        return replace(
            problem,
            points=self.apply(problem.points),
            existing=self.apply(problem.existing),
            suppliers=self.apply(problem.suppliers),
            origin=np.zeros(self.matrix.shape[1]),
        )

    def lift(self, image: ScaledProblem, centers: Floats) -> Floats:
        """Return the best places, in full space, of the points that the image's centres serve."""
        points, weights = self.problem.points, self.problem.weights
        lifted = self.origin + centers @ self.matrix.T
        labels = nearest_rows(image.points, centers)
        for center in np.unique(labels):
            served = labels == center
            lifted[center] = best_place(
                self.problem, points[served], weights[served], lifted[center], EXACT
            )
        return lifted

    def rounding_error(self, cost: float) -> float:
        """Bound what rounding the images, of existing centres too, can change in such a cost."""
        problem = self.problem
        reach = lengths(problem.points - self.origin)
        if len(problem.existing):
            nearest = problem.existing[nearest_rows(problem.points, problem.existing)]
            reach += lengths(nearest - self.origin)
        trip, weight = problem.trip, float(problem.weights.sum())
        usual = trip.reach(float(problem.weights @ trip.value(reach)) / weight)
        return shift_error(trip, 8 * (len(self.origin) + 2) * EPSILON * usual, weight, cost)
