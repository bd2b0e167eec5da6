"""Read an allocation as pairs of a point and a centre, and hold it against the constraints."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .distances import TOLERANCE
from .errors import InputError
from .geometry import Floats, Indices, group_sums
from .instance import Instance

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LEFT_OUT = -1  # in an assignment


class Violation(InputError):
    """A solution breaks a constraint of its instance."""


class Shares(NamedTuple):
    """Each pair of a point and a centre that serves some of it, in the order of the points."""

    points: Indices
    centers: Indices
    fractions: Floats

    @classmethod
    def of_assignment(cls, assignment: Indices) -> "Shares":
        """Give each point wholly to its centre, unless it is left out."""
        points = np.flatnonzero(assignment != LEFT_OUT)
        return cls(points, assignment[points].astype(np.intp), np.ones(len(points)))

    def only(self, kept: Any) -> "Shares":
        """Return the pairs that a mask keeps."""
        return Shares._make(column[kept] for column in self)

    @property
    def are_whole(self) -> bool:
        """Whether each point is served wholly by one centre, or not at all."""
        return bool((self.fractions == 1).all())

    def largest(self) -> Indices:
        """Return the pair with the largest share of each point that has any."""
        if self.are_whole:
            return np.arange(len(self.points))
        firsts = np.flatnonzero(np.diff(self.points, prepend=-1))
        return np.lexsort((-self.fractions, self.points))[firsts]

    def left_out(self, n: int) -> Floats:
        """Return the share of each point that no centre serves. Rounding leaves none."""
        missing = 1 - group_sums(self.points, self.fractions, n)
        return np.where(missing > TOLERANCE, missing, 0.0)

    def as_matrix(self, n: int, k: int) -> "csr_array":
        """Return the (n, k) sparse shares."""
        from scipy.sparse import csr_array

        starts = np.searchsorted(self.points, np.arange(n + 1))
        return csr_array((self.fractions, self.centers, starts), (n, k))


def checked_shares(instance: Instance, allocation: Any, k: int) -> Shares:
    """Read a centre for each point, or (n, k) sparse shares."""
    n, may_leave_out = instance.n, np.isfinite(instance.leave_out_costs).any()
    if not hasattr(allocation, "tocsr"):
        centers = np.asarray(allocation)
        whole = centers.dtype.kind in "iu" and centers.shape == (n,)
        if not whole or centers.min() < (LEFT_OUT if may_leave_out else 0) or centers.max() >= k:
            raise Violation("the assignment does not give one centre for each point")
        return Shares.of_assignment(centers)

    from scipy.sparse import csr_array

    matrix = csr_array(allocation, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.shape != (n, k) or not (matrix.data > 0).all():
        raise Violation(f"the shares must be {n} by {k} numbers, none of them negative")
    totals, counts = matrix.sum(axis=1), np.diff(matrix.indptr)
    is_served = np.abs(totals - 1) <= TOLERANCE
    if len(wrong := np.flatnonzero(~(is_served | (may_leave_out & (totals < 1))))):
        raise Violation(f"the shares of point {wrong[0]} add up to {totals[wrong[0]]:.10g}, not 1")
    points = np.repeat(np.arange(n), counts)
    matrix.data[((counts == 1) & is_served)[points]] = 1.0
    if not instance.split and len(divided := points[matrix.data != 1]):
        raise Violation(f"point {divided[0]} is shared, but the instance does not split points")
    return Shares(points, matrix.indices.astype(np.intp), matrix.data)


def check_reach(instance: Instance, points: Indices, distances: Floats) -> None:
    """Refuse distances that no trip may span."""
    limit = instance.trip_cost.longest_allowed
    if len(far := points[np.isinf(distances) | (distances > limit)]):
        within = "" if np.isinf(limit) else f" within {instance.max_distance:.10g}"
        name = _name(instance, far[0])
        raise Violation(f"point {name} is not served by a centre that reaches it{within}")


def check_left_out(instance: Instance, left_out: Floats) -> None:
    """Refuse to leave out a point that must be served."""
    if len(missed := np.flatnonzero((left_out > 0) & np.isinf(instance.leave_out_costs))):
        raise Violation(f"point {_name(instance, missed[0])} is left out, but must be served")


def check_cover(instance: Instance, points: Indices, distances: Floats, covered: float) -> None:
    """Refuse a solution that covers less than is asked."""
    radius, share = instance.radius, instance.min_covered
    if share is not None and covered < share * instance.weights.sum() * (1 - TOLERANCE):
        raise Violation(
            f"{covered / instance.weights.sum():.4%} of the weight is within {radius:.10g} of its "
            f"centre, but {100 * share:.10g}% must be"
        )
    if instance.must_cover_all and len(far := points[~instance.trip_cost.covers(distances)]):
        raise Violation(f"point {_name(instance, far[0])} is not covered within {radius:.10g}")


def check_loads(instance: Instance, sites: Indices | None, loads: Floats) -> None:
    """Refuse a load above its centre's capacity, or below its least load."""
    limits = (
        (instance.capacities_of(len(loads), sites), 1, "above its capacity", "capacities"),
        (instance.min_loads_of(len(loads), sites), -1, "below its least load", "least loads"),
    )
    for amounts, sign, beyond, plural in limits:
        if amounts is None:
            continue
        if len(amounts) != len(loads):
            raise InputError(f"there are {len(loads)} centres, but {len(amounts)} {plural}")
        if len(wrong := np.flatnonzero(sign * loads > sign * amounts * (1 + sign * TOLERANCE))):
            center = wrong[0]
            raise Violation(
                f"centre {center} carries {loads[center]:.10g}, {beyond} of {amounts[center]:.10g}"
            )


def _name(instance: Instance, point: int) -> str | int:
    return instance.names[point] if instance.names else int(point)
