"""An instance with sites, in the form that the methods work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ....core.kernels import kernel
from .coordinates import Coordinates
from .costs import SiteCosts, pair_cost, site_costs
from .sparse import SparseTable
from .trips import Mask, are_whole, trip_cost
from .tuning import PAIRS_AT_ONCE, PAIRS_PER_CALL

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# What a `SiteProblem` can state.
SITE_FEATURES = AT_SITES | {"norm", "power", "unserved_cost"}
SITE_FEATURES |= {"suppliers", "handling_cost", "min_load"}
ARC_ERROR = 4e-15  # in radians, between two ways to work out a great-circle distance


@dataclass(frozen=True, eq=False)
class SiteProblem:
    """Costs and constraints in the input's units. Sites keep their order, and points do not."""

    costs: SiteCosts
    rows: Indices  # each point's row in the input
    opening: Floats
    existing: Indices
    fewest: int  # the number of centres, existing ones included
    most: int
    loads: Floats
    capacities: Floats  # infinite without a limit
    min_loads: Floats  # 0 without one
    split: bool
    ceiling: float  # no solution costs more
    leave_out: Floats  # what leaving each point out costs; infinite if it must be served
    may_be_unserved: Mask  # the points that must be served, but that some choice of sites fails
    penalties: Floats  # what a point pays without a cheaper site; for those, more than a solution
    is_whole: bool  # whether every solution's cost is a whole number

    @classmethod
    def from_instance(cls, instance: Instance) -> "SiteProblem":
        """Sort the points, and bound what each can cost."""
        costs, rows = site_costs(instance)
        m, trips = instance.site_count, costs.trips
        opening = np.zeros(m) if instance.opening_cost is None else instance.opening_cost.copy()
        capacities = np.full(m, np.inf) if instance.capacity is None else instance.capacity.copy()
        loads = instance.loads[rows]
        capacities[capacities >= loads.sum()] = np.inf
        min_loads = np.zeros(m) if instance.min_load is None else instance.min_load.copy()
        is_limited = bool(np.isfinite(capacities).any() or min_loads.any())
        # As in the checker, the trips of a site that no supplier reaches count here too.
        farthest, is_complete, is_whole = costs.survey()
        rates = trips.rates[np.isfinite(trips.rates)]
        dearest = trip_cost(trips, trips.weights, farthest) + trips.weights * rates.max(initial=0.0)
        is_optional = np.isfinite(prices := instance.leave_out_costs[rows])
        payable = trips.weights * np.where(is_optional, prices, 0.0)
        leave_out = np.where(is_optional, payable, np.inf)
        ceiling = float(np.maximum(dearest, payable).sum() + opening.sum()) * (1 + TOLERANCE)
        may_fail = ~is_complete | is_limited | (len(rates) < m)
        failing = np.where(is_optional, payable, 2 * ceiling or 1.0)
        is_whole &= trips.power in (1, 2) and ceiling < 2**52
        is_whole &= all(map(are_whole, (trips.weights, opening, payable, rates)))
        may_share = instance.split and (instance.capacity is not None or min_loads.any())
        enough = _fewest_that_hold(capacities, loads[~is_optional])
        return cls(
            costs=costs,
            rows=rows,
            opening=opening,
            existing=np.array(instance.existing_sites, dtype=np.intp),
            fewest=instance.k or max(len(instance.existing_sites), enough),
            most=instance.k or m,
            loads=loads,
            capacities=capacities,
            min_loads=min_loads,
            split=instance.split,
            ceiling=ceiling,
            leave_out=leave_out,
            may_be_unserved=may_fail & ~is_optional,
            penalties=np.where(may_fail, failing, np.minimum(dearest, leave_out)),
            is_whole=is_whole and not may_share,
        )

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.rows)

    @property
    def m(self) -> int:
        """The number of sites."""
        return len(self.opening)

    @cached_property
    def has_capacities(self) -> bool:
        """Whether any site is too small for the whole load."""
        return bool(np.isfinite(self.capacities).any())

    @cached_property
    def has_min_loads(self) -> bool:
        """Whether any site has a least load."""
        return bool(self.min_loads.any())

    @property
    def has_load_limits(self) -> bool:
        """Whether a point may have to go elsewhere than to its cheapest open site."""
        return self.has_capacities or self.has_min_loads

    @cached_property
    def is_optional(self) -> Mask:
        """For each point, whether it may be left out."""
        return np.isfinite(self.leave_out)

    @cached_property
    def is_maximal_covering(self) -> bool:
        """Whether all that matters is which points k sites of a sparse table reach."""
        is_free = isinstance(self.costs, SparseTable) and not self.costs.distances.any()
        is_free = is_free and not self.costs.trips.rates.any()
        is_plain = self.fewest == self.most and not (self.has_load_limits or self.opening.any())
        return is_free and is_plain and bool(self.leave_out[self.is_optional].any())

    @property
    def is_sparse(self) -> bool:
        """Whether only the pairs that can serve are held."""
        return isinstance(self.costs, SparseTable)

    @property
    def pair_count(self) -> int:
        """The number of pairs that a scan of all sites may look at."""
        return len(self.costs.points) if isinstance(self.costs, SparseTable) else self.n * self.m

    @cached_property
    def nearest_point(self) -> Indices:
        """For each site, a point that tells where it lies."""
        return self.costs.nearest_points()

    @cached_property
    def every_site(self) -> Indices:
        """The sites' indices."""
        return np.arange(self.m)

    @cached_property
    def measuring_error(self) -> float:
        """The most by which a solution's cost here can exceed the instance's own figure."""
        if not isinstance(costs := self.costs, Coordinates) or not costs.radius:
            return 0.0
        weights, power, error = costs.trips.weights, costs.trips.power, ARC_ERROR * costs.radius
        if power < 1:
            return float(weights.sum() * error**power)
        return float(weights @ (power * (costs.survey().farthest + error) ** (power - 1)) * error)

    @cached_property
    def sites_per_call(self) -> int:
        """How many sites a kernel may scan between looks at the clock."""
        return max(1, PAIRS_PER_CALL * self.m // max(self.pair_count, 1))

    def columns(self, sites: Indices, points: Indices | None = None) -> Floats:
        """Return the costs of points by sites; infinite where a site cannot serve.

        `sites` is one list for all points, or has a row for each. The result is a dense table.
        """
        points = np.arange(self.n) if points is None else np.array(points, np.intp)
        sites = np.array(sites, np.intp, order="C", ndmin=2)
        columns = np.empty((len(points), sites.shape[1]))
        _fill_columns(self.costs, sites, points, columns)
        return columns

    def allocation_table(self, sites: Indices) -> tuple[Floats, Floats]:
        """Return `columns` and capacities, with a further centre for points that are left out."""
        costs, capacities = self.columns(sites), self.capacities[sites]
        if self.is_optional.any():
            return np.c_[costs, self.leave_out], np.append(capacities, np.inf)
        return costs, capacities

    def min_loads_at(self, sites: Indices) -> Floats | None:
        """Return the least loads that go with `allocation_table`, if the problem has any."""
        if not self.has_min_loads:
            return None
        return np.append(self.min_loads[sites], np.zeros(int(self.is_optional.any())))

    def pair_costs(self, sites: Indices, points: Indices | None = None) -> Floats:
        """Return the cost of each point at the one site that is given for it."""
        return self.columns(sites[:, None], points)[:, 0]

    def sparse_allocation_table(self, sites: Indices) -> tuple["csr_array", Floats]:
        """Do as `allocation_table` for a sparse table, with only the pairs that can serve."""
        from scipy.sparse import csr_array, vstack

        assert isinstance(self.costs, SparseTable)
        pairs, trips = self.costs.by_site()[sites], self.costs.trips
        rates, counts = trips.rates[sites], np.diff(pairs.indptr)
        if not (is_fed := np.isfinite(rates)).all():
            kept, counts = np.repeat(is_fed, counts), counts * is_fed
            starts = np.append(0, np.cumsum(counts))
            pairs = csr_array((pairs.data[kept], pairs.indices[kept], starts), pairs.shape)
        weights = trips.weights[pairs.indices]
        pairs.data = trip_cost(trips, weights, pairs.data)
        if rates.any():
            pairs.data += weights * np.repeat(rates, counts)
        capacities = self.capacities[sites]
        if len(optional := np.flatnonzero(self.is_optional)):
            nowhere = self.leave_out[optional], optional, [0, len(optional)]
            pairs = vstack([pairs, csr_array(nowhere, (1, self.n))], format="csr")
            capacities = np.append(capacities, np.inf)
        return pairs.T.tocsr(), capacities

    def sites_reaching(self, points: Indices) -> Indices:
        """Return the sites that can serve one of the points; all, if that is slow to find."""
        if isinstance(self.costs, SparseTable):
            return self.costs.sites_reaching(points)
        if len(points) * self.m > PAIRS_AT_ONCE:
            return self.every_site
        return np.flatnonzero(np.isfinite(self.columns(self.every_site, points)).any(axis=0))

    def existing_first(self, sites: Indices) -> Indices:
        """Return the existing sites, and then the others of these."""
        return np.concatenate([self.existing, sites[~np.isin(sites, self.existing)]])

    def with_weights(self, weights: Floats) -> "SiteProblem":
        """Return the problem with other weights, for a heuristic. The penalties stay."""
        trips = self.costs.trips._replace(weights=weights)
        return replace(self, costs=self.costs._replace(trips=trips))

    def with_usable_limits(self) -> "SiteProblem":
        """Return the problem with the limits on loads that a bound must, and may, assume.

        They hold only to a tolerance, and whole loads fill only whole steps.
        """
        capacities, min_loads = self.capacities * (1 + TOLERANCE), self.min_loads * (1 - TOLERANCE)
        if not self.split and self.loads.sum() < 2**53 and are_whole(self.loads):
            step = max(1, np.gcd.reduce(self.loads.astype(np.int64)))
            capacities = np.floor(capacities / step) * step
            min_loads = np.ceil(min_loads / step) * step
        return replace(self, capacities=capacities, min_loads=min_loads)

    def covering(self) -> "SiteProblem":
        """Return the problem of leaving the fewest points unserved, whatever that costs."""
        return replace(
            self.with_weights(np.zeros(self.n)),
            opening=np.zeros(self.m),
            fewest=self.fewest if self.has_min_loads else self.most,
            ceiling=0.0,
            leave_out=np.where(self.is_optional, 0.0, np.inf),
            penalties=self.may_be_unserved.astype(float),
            is_whole=False,
        )

    def part(self, points: Indices, sites: Indices, existing: int, k: int) -> "SiteProblem":
        """Return the problem of serving these points from k of these sites, the first existing."""
        return replace(
            self,
            costs=self.costs.part(points, sites),
            rows=points,
            opening=self.opening[sites],
            existing=np.arange(existing),
            fewest=k,
            most=k,
            loads=self.loads[points],
            capacities=self.capacities[sites],
            min_loads=self.min_loads[sites],
            leave_out=self.leave_out[points],
            may_be_unserved=self.may_be_unserved[points],
            penalties=self.penalties[points],
        )


def _fewest_that_hold(capacities: Floats, loads: Floats) -> int:
    """Return the least number of sites that may hold the load, or all if they cannot."""
    held = np.cumsum(np.sort(capacities)[::-1]) * (1 + 2 * TOLERANCE)
    return min(int(np.searchsorted(held, loads.sum())) + 1, len(capacities))


@kernel
def _fill_columns(costs: SiteCosts, sites: Indices, points: Indices, columns: Floats) -> None:
    for row in range(len(points)):
        own = sites[row if len(sites) > 1 else 0]
        for column in range(len(own)):
            columns[row, column] = pair_cost(costs, own[column], points[row])
