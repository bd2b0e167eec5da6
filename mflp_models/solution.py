"""A solution is centres and an allocation. This is the one place that scores and checks it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import as_coordinates, check_on_globe
from .distances import TOLERANCE
from .errors import InputError
from .geometry import Floats, Indices, group_sums
from .instance import Instance
from .pairs import nearest_sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Violation(InputError):
    """A solution breaks a constraint of its instance."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Centres, who is served from where, and what that costs.

    Attributes:
        centers: (k, dimension) positions.
        assignment: (n,) each point's centre; for a shared point, the one with the largest share.
        distances: (n,) each point's distance to that centre.
        cost: transport plus opening.
        sites: (k,) each centre's index among the instance's sites, or None without sites.
        opening_cost: what the new centres cost to open.
        loads: (k,) what each centre carries.
        split_shares: the same as `shares` if any point is shared, and otherwise None.

    Example:
        >>> Solution.from_centers(Instance([0, 1, 5], 2), [0, 5]).assignment.tolist()
        [0, 0, 1]
    """

    centers: Floats
    assignment: Indices
    distances: Floats
    cost: float
    sites: Indices | None = None
    opening_cost: float = 0.0
    loads: Floats = field(default_factory=lambda: np.empty(0))
    split_shares: "csr_array | None" = None

    @property
    def transport_cost(self) -> float:
        """The total weighted distance."""
        return self.cost - self.opening_cost

    @cached_property
    def shares(self) -> "csr_array":
        """(n, k) SciPy sparse: the share of each point that each centre serves."""
        from scipy.sparse import csr_array

        if self.split_shares is not None:
            return self.split_shares
        n = len(self.assignment)
        return csr_array((np.ones(n), self.assignment, np.arange(n + 1)), (n, len(self.centers)))

    @property
    def allocation(self) -> "Indices | csr_array":
        """What `scored` takes to build this solution again."""
        return self.assignment if self.split_shares is None else self.split_shares

    @classmethod
    def from_centers(cls, instance: Instance, centers: Any, *, threads: int = 1) -> "Solution":
        """Serve each point of `instance` from the nearest of `centers`, however many they are.

        With sites, `centers` are their positions, names or indices.

        Raises:
            InputError: if that overloads a centre or leaves a point out of reach.
        """
        try:
            return cls.scored(instance, centers, threads=threads)
        except Violation as violation:
            if instance.capacity is None:
                raise
            raise Violation(
                f"with each point at its nearest centre, {violation}; "
                "solve(instance, start=centers) grades centres with their best allocation"
            ) from None

    @classmethod
    def scored(
        cls,
        instance: Instance,
        centers: Any = None,
        *,
        sites: Any = None,
        allocation: Any = None,
        threads: int = 1,
    ) -> "Solution":
        """Score centres, or the `sites` of those indices, and check them against the instance.

        `allocation` is a centre for each point, or (n, k) sparse shares, or None for the nearest.

        Raises:
            Violation: if a constraint does not hold.
        """
        centers, sites = _located(instance, centers, sites)
        split_shares = None
        if allocation is None:
            assignment, distances = _nearest(instance, centers, sites, threads)
            rows, columns, shares, apart = np.arange(instance.n), assignment, 1.0, distances
        else:
            rows, columns, shares, split_shares = _pairs(instance, allocation, len(centers))
            apart = instance.served_distances(rows, columns, centers, sites)
            largest = rows if split_shares is None else _largest_of_each_row(rows, shares)
            assignment, distances = columns[largest], apart[largest]
        _check_reach(instance, rows, apart)
        loads = group_sums(columns, instance.loads[rows] * shares, len(centers))
        _check_loads(instance, sites, loads)
        opening = 0.0
        if sites is not None and instance.opening_cost is not None:
            opening = float(instance.opening_cost[sites].sum())
        cost = (
            float(np.sum(instance.weights[rows] * shares * instance.trip_cost.of(apart))) + opening
        )
        return cls(centers, assignment, distances, cost, sites, opening, loads, split_shares)


def total_cost(instance: Instance, centers: Any) -> float:
    """Return the weighted distance from the points to their nearest centres, plus any opening cost.

    Args:
        instance: the points.
        centers: any number of positions; with sites, their positions, names or indices.

    Raises:
        InputError: if that overloads a centre or leaves a point out of reach.

    Example:
        >>> total_cost(Instance([[0, 0], [3, 4]], 1), [[0, 0]])
        5.0
    """
    return Solution.from_centers(instance, centers).cost


def _located(instance: Instance, centers: Any, sites: Any) -> tuple[Floats, Indices | None]:
    if instance.sites is not None:
        given = centers if sites is None else np.asarray(sites)
        sites = instance.find_sites(given, "centers")
        centers = instance.sites[sites]
    else:
        centers, sites = as_coordinates(centers, "centers", instance.dimension), None
        if instance.on_globe:
            check_on_globe(centers, "centers")
    if len(centers) == 0:
        raise InputError("there are no centres")
    return centers, sites


def _nearest(
    instance: Instance, centers: Floats, sites: Indices | None, threads: int
) -> tuple[Indices, Floats]:
    if sites is None:
        return instance.geometry.nearest(instance.points, centers, threads)
    return nearest_sites(instance, sites)


def _pairs(
    instance: Instance, allocation: Any, k: int
) -> tuple[Indices, Indices, Any, "csr_array | None"]:
    """Return each pair's point, centre and share, and the shares as a matrix if any is split."""
    n = instance.n
    if not hasattr(allocation, "tocsr"):
        columns = np.asarray(allocation)
        whole = columns.dtype.kind in "iu" and columns.shape == (n,)
        if not whole or columns.min() < 0 or columns.max() >= k:
            raise Violation("the assignment does not give one centre for each point")
        return np.arange(n), columns.astype(np.intp), 1.0, None

    from scipy.sparse import csr_array

    matrix = csr_array(allocation, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.shape != (n, k) or not (matrix.data > 0).all():
        raise Violation(f"the shares must be {n} by {k} numbers, none of them negative")
    totals, counts = matrix.sum(axis=1), np.diff(matrix.indptr)
    if len(wrong := np.flatnonzero(~(np.abs(totals - 1) <= TOLERANCE))):
        raise Violation(f"the shares of point {wrong[0]} add up to {totals[wrong[0]]:.10g}, not 1")
    if matrix.nnz == n:
        return _pairs(instance, matrix.indices, k)
    if not instance.split:
        raise Violation(
            f"point {counts.argmax()} is shared, but the instance does not split points"
        )
    rows = np.repeat(np.arange(n), counts)
    matrix.data[counts[rows] == 1] = 1.0
    return rows, matrix.indices.astype(np.intp), matrix.data, matrix


def _largest_of_each_row(rows: Indices, shares: Floats) -> Indices:
    return np.lexsort((-shares, rows))[np.flatnonzero(np.diff(rows, prepend=-1))]


def _check_reach(instance: Instance, rows: Indices, distances: Floats) -> None:
    limit = instance.trip_cost.longest_allowed
    if len(far := rows[np.isinf(distances) | (distances > limit)]):
        name = instance.names[far[0]] if instance.names else far[0]
        within = "" if np.isinf(limit) else f" within {instance.max_distance:.10g}"
        raise Violation(f"point {name} is not served by a centre that reaches it{within}")


def _check_loads(instance: Instance, sites: Indices | None, loads: Floats) -> None:
    if instance.capacity is None:
        return
    capacities = instance.capacity if sites is None else instance.capacity[sites]
    if len(capacities) != len(loads):
        raise InputError(f"there are {len(loads)} centres, but {len(capacities)} capacities")
    if len(full := np.flatnonzero(loads > capacities * (1 + TOLERANCE))):
        raise Violation(
            f"centre {full[0]} carries {loads[full[0]]:.10g}, "
            f"above its capacity of {capacities[full[0]]:.10g}"
        )
