"""What centres cost under a service level or the objective "cover", in the input's units."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mflp_models.allocations import LEFT_OUT
from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ....core.proposal import Proposal, StopReason
from ....core.run import Run
from ...allocation.grading import OVERTIME, allowed_uncovered, check_pairs, with_faint_weights
from ...allocation.serving import Duals, Serving
from ...allocation.shares import Allocation
from ...problem.plan import Plan

Centers = NDArray[Any]  # positions; or at sites, their indices
_CHOICES = {"unserved_cost", "suppliers", "handling_cost"}
_NEARNESS = 1e-9  # of a weight: under "cover" with capacities, what a trip of one radius costs


@dataclass(frozen=True, eq=False)
class CoverPlan(Plan):
    """Centres and their allocation, in which centre number k stands for being left out.

    The cost includes a fine, above any solution's cost, for each point that cannot be served.
    """

    allocation: Allocation | None  # None if the limits on load cannot be kept
    shortfall: float  # the weight that is missing from the service level
    duals: Duals | None  # None if each point simply goes to its nearest centre
    is_estimate: bool  # whether it shares points that may not be shared

    def merit(self, price: float) -> float:
        """Return the cost with a price on the shortfall."""
        return self.cost + price * self.shortfall


class Scoring:
    """Turns distances into costs and uncovered weights, and centres into plans."""

    def __init__(self, instance: Instance, dearest: float) -> None:
        """`dearest` is a cost that no good solution exceeds."""
        check_pairs(instance.n, instance.k or 1)
        self.instance, self.trip, self.weights = instance, instance.trip_cost, instance.weights
        self.is_cover, self.total = instance.objective == "cover", float(instance.weights.sum())
        self.allowed = math.inf if self.is_cover else allowed_uncovered(instance)
        self.reach = min(self.trip.radius, self.trip.max_distance)
        self.fine = 4 * dearest or 1.0
        self.may_leave = np.isfinite(prices := instance.leave_out_costs)
        payable = self.weights * np.where(self.may_leave, prices, 0.0)
        self.leave_out = np.where(self.may_leave, payable, self.fine)
        self.limits_loads = instance.capacity is not None or instance.min_load is not None
        # Otherwise each point goes to its nearest centre.
        self.allocates = self.limits_loads or bool(instance.features & _CHOICES)

    def distances(self, centers: Centers) -> Floats:
        """Return the distances of points by centres, just as a solution's scoring finds them."""
        instance = self.instance
        if not instance.at_sites:
            return instance.geometry.between(instance.points[:, None], centers[None])
        apart, is_cut_off = instance.site_distances(centers), np.isinf(self.rates(centers))
        return np.where(is_cut_off, np.inf, apart) if is_cut_off.any() else apart

    def rates(self, centers: Centers) -> Floats:
        """Return what a unit of weight pays at each centre, besides its trip."""
        instance = self.instance
        if not instance.features & {"suppliers", "handling_cost"}:
            return np.zeros(len(centers))
        if instance.sites is None:
            return np.add(*instance.center_rates(centers, None))
        return np.add(*instance.center_rates(instance.sites[centers], centers))

    def uncovered(self, distances: Floats) -> Floats:
        """Return, for points by places, the weight that the pair leaves uncovered."""
        return self.weights[:, None] * (distances > self.reach * (1 + TOLERANCE))

    def costs(self, distances: Floats, places: Centers) -> Floats:
        """Return, for points by places, what a point pays if that is its only centre."""
        if self.is_cover:
            return self.uncovered(distances) + self.fine * self._is_beyond(distances)
        return np.minimum(self.served(distances, places, self.weights), self.leave_out[:, None])

    def opening(self, centers: Centers) -> Floats:
        """Return what each centre costs to open."""
        given = self.instance.opening_cost
        return np.zeros(len(centers)) if given is None else given[centers]

    def capacities(self, centers: Centers) -> Floats:
        """Return what each centre may carry."""
        given = self.instance.capacities_of(len(centers), centers if centers.ndim == 1 else None)
        return np.full(len(centers), np.inf) if given is None else given

    def min_loads(self, centers: Centers) -> Floats:
        """Return what each centre must carry."""
        given = self.instance.min_loads_of(len(centers), centers if centers.ndim == 1 else None)
        return np.zeros(len(centers)) if given is None else given

    def plan(self, centers: Centers, run: Run, cutoff: float = math.inf) -> CoverPlan:
        """Allocate the points to the centres, or only estimate a cost above `cutoff`."""
        instance, apart, k = self.instance, self.distances(centers), len(centers)
        labels, least = apart.argmin(axis=1), apart.min(axis=1, keepdims=True)
        is_beyond, opening = self._is_beyond(least)[:, 0], float(self.opening(centers).sum())
        missed = np.count_nonzero(is_beyond & (self.is_cover | ~self.may_leave))
        cost = float(self.costs(apart, centers).min(axis=1).sum())
        uncovered = float(self.uncovered(least).sum())
        shares: Allocation | None = Allocation.undivided(apart, labels, 0.0, np.zeros(k))
        duals = None
        if self.allocates:
            serving = self._serving(apart, is_beyond, centers)
            if (served := serving.best(run, cutoff - opening)) is None:
                shares, missed, cost = None, missed + 1, cost + self.fine
            else:
                shares, uncovered, duals = served.allocation, served.uncovered, served.duals
                cost = uncovered + missed * self.fine if self.is_cover else served.cost
        shortfall = max(uncovered - self.allowed, 0.0)
        violation = missed + shortfall / self.total
        is_estimate = shares is not None and shares.is_shared and not instance.split
        return CoverPlan(
            centers, cost + opening, shares, shortfall, duals, is_estimate, violation=violation
        )

    def first_plan(self, centers: Centers, run: Run) -> CoverPlan:
        """Do as `plan`, with a little overtime so that a late start is not lost."""
        return self.plan(centers, run.part(reserve=-OVERTIME))

    def proposal(self, plan: CoverPlan, reason: StopReason, **fields: Any) -> Proposal:
        """Propose a plan, if it is a solution."""
        instance, shares, k = self.instance, plan.allocation, len(plan.centers)
        if not plan.feasible or shares is None:
            return Proposal.unknown(reason, **fields)
        if shares.is_shared:
            cells, shape = (shares.points, shares.centers), (instance.n, k + 1)
            fields["allocation"] = csr_array((shares.fractions, cells), shape)[:, :k]
        elif self.allocates:
            fields["allocation"] = np.where(shares.labels < k, shares.labels, LEFT_OUT)
        if instance.at_sites:
            return Proposal.at_sites(instance, plan.centers, reason, **fields)
        return Proposal(plan.centers, reason, **fields)

    def _is_beyond(self, distances: Floats) -> NDArray[np.bool_]:
        return np.isinf(distances) | (distances > self.trip.longest_allowed)

    def served(self, distances: Floats, places: Centers, weights: Floats) -> Floats:
        """Return what each pair costs; infinity if it cannot serve."""
        is_beyond, rates = self._is_beyond(distances), np.nan_to_num(self.rates(places), posinf=0)
        costs = weights[:, None] * (self.trip.of(np.where(is_beyond, 0.0, distances)) + rates)
        return np.where(is_beyond, np.inf, costs)

    def _serving(self, apart: Floats, is_beyond: NDArray[np.bool_], centers: Centers) -> Serving:
        """Faint weights send a point to its nearest centre where nothing else decides."""
        costs = self.served(apart, centers, with_faint_weights(self.weights))
        if self.is_cover:
            costs = np.where(self.trip.covers(apart), _NEARNESS * costs / (self.reach or 1), np.inf)
        leaving = np.where(self.may_leave | is_beyond, self.leave_out, np.inf)
        least = np.append(self.min_loads(centers), 0.0)
        return Serving(
            np.column_stack([costs, leaving]),
            np.column_stack([self.uncovered(apart), self.weights]),
            self.allowed,
            np.array(self.instance.loads),
            np.append(self.capacities(centers), np.inf),
            self.instance.split,
            least if least.any() else None,
        )
