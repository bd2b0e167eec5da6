"""A model's added rows, bounds and objective as arrays, and a value for each of their columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices, lengths

from ...core.linear_model import LinearModel
from ...methods.problem.plan import Plan

Mask = NDArray[np.bool_]

# Rows and columns are scaled to about 1, so none of these depends on the modeller's units.
LP_TOLERANCE = 1e-9
SLACK = 2e-9  # a row may be broken by this,
RELATIVE_SLACK = 1e-9  # plus this share of the sum of its terms' sizes


@dataclass(frozen=True, eq=False)
class Frame:
    """How a model with centres anywhere measures, in coordinates that span about 10."""

    points: Floats  # n × d, scaled
    stretch: Floats  # n × d: a step along each axis, as a distance at that point
    origin: Floats
    scale: float  # a scaled step, in the input's coordinates
    length: float  # a scaled distance, in the input's distances
    error: float  # the largest share of a distance by which the model can understate it
    flat: bool  # whether these are the instance's own distances, and not a map's
    is_model: bool  # whether they are the model's; `relaxation_model` measures on the sphere
    reach: Floats  # n: how far, scaled, the instance lets a centre be from a point that it serves
    low: Floats  # k × d: the bounds of V, with the input's own digits
    high: Floats
    suppliers: Floats  # s × d, scaled; s may be 0
    supplier_stretch: Floats

    def scaled(self, centers: Floats) -> Floats:
        """Convert from the input's coordinates."""
        return (centers - self.origin) / self.scale

    def unscaled(self, places: Floats) -> Floats:
        """Convert k centres to the input's coordinates."""
        return np.clip(places * self.scale + self.origin, self.low, self.high)

    def distances(self, places: Floats) -> Floats:
        """Return the scaled distance from each scaled place to each point."""
        return lengths((places[:, None] - self.points) * self.stretch)

    def legs(self, places: Floats) -> Floats:
        """Return the scaled distance from each scaled place to each supplier."""
        return lengths((places[:, None] - self.suppliers) * self.supplier_stretch)


class Columns(NamedTuple):
    """Where each group of variables lies among the columns."""

    shares: slice  # U, row after row. A *label* is a row of U: a centre, or a site
    places: slice  # V scaled, row after row; or at sites, whether each is open
    distances: slice  # each point's scaled distance; none at sites
    own: slice  # the modeller's variables

    @classmethod
    def of_sizes(cls, shares: int, places: int, distances: int) -> "Columns":
        """Lay the groups out in order. The modeller's variables take the rest."""
        first, second, third = shares, shares + places, shares + places + distances
        return cls(slice(0, first), slice(first, second), slice(second, third), slice(third, None))


@dataclass(frozen=True, eq=False)
class ProgramPlan(Plan):
    """A value for each column, with true distances. It may break rows.

    `centers` are k × d in the input's coordinates; or at sites, 1 for each open one. `cost` is the
    model's objective.
    """

    values: Floats
    shares: Floats  # labels × n, a view of `values`

    def beats(self, other: Plan | None, margin: float = 1e-9) -> bool:
        """As for any plan, but a violation must fall by 0.01%, since an LP's rounding moves it."""
        if other and not (self.feasible and other.feasible):
            margin = max(margin, 1e-4)
        return super().beats(other, margin)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x + offset, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    The built-in rows are implied: each point's shares add up to 1; its distance is at least the
    true one; and at sites only open ones serve, of which there are `open_count` unless it is None.
    """

    labels: int
    n: int
    columns: Columns
    matrix: Any  # CSR
    row_lower: Floats
    row_upper: Floats
    sources: Indices  # each row's number among those that were read, or −1
    lower: Floats
    upper: Floats
    integer: Mask
    units: Floats  # the modeller's variable is its column times this
    fine: Mask  # integers with steps so small that they are solved as continuous, then rounded
    cost: Floats
    offset: float
    frame: Frame | None  # None at sites
    open_count: int | None = None
    inbound: Floats | None = None  # what each point pays for its centre's scaled leg, besides

    @cached_property
    def linear_model(self) -> LinearModel:
        """The stated rows and bounds, without the implied rows."""
        limits = self.row_lower, self.row_upper, self.lower, self.upper
        return LinearModel(self.cost, self.matrix, *limits, self.integer, self.offset)

    def by_label(self, values: Any) -> Any:
        """Return the part of a vector that belongs to U, as labels × n."""
        return values[self.columns.shares].reshape(self.labels, self.n)

    def by_center(self, values: Any) -> Any:
        """Return the part of a vector that belongs to the places, a row for each label."""
        return values[self.columns.places].reshape(self.labels, -1)

    @cached_property
    def parts(self) -> tuple[Any, Any, Any, Any]:
        """The matrix in CSC form, cut into the four groups of `columns`."""
        matrix = self.matrix.tocsc()
        shares, places, distances, own = (matrix[:, group] for group in self.columns)
        return shares, places, distances, own

    @cached_property
    def touches(self) -> tuple[Mask, Mask, Mask, Mask]:
        """For each group of `columns`, the rows in which it occurs."""
        rows = np.arange(self.matrix.shape[0])
        shares, places, distances, own = (np.isin(rows, part.indices) for part in self.parts)
        return shares, places, distances, own

    @cached_property
    def allowed(self) -> Mask:
        """Which label may serve which point."""
        return self.by_label(self.upper) > 0

    @property
    def split(self) -> bool:
        """Whether labels may share a point."""
        return not self.integer[self.columns.shares].any()

    @cached_property
    def limits(self) -> Floats:
        """How far a centre may be from each point. A shared point's distance is only a mean."""
        assert self.frame
        most = np.inf if self.split else self.upper[self.columns.distances]
        return np.minimum(self.frame.reach, most)

    def beyond(self, distances: Floats) -> Floats:
        """Return how far distances exceed their points' limits, or 0 where rounding explains it."""
        excess = distances - self.limits
        return np.where(excess > SLACK + RELATIVE_SLACK * distances, excess, 0)

    @cached_property
    def pushed(self) -> Mask:
        """The points whose distance a row, a bound or the objective may push above the true one."""
        group, entries = self.columns.distances, self.parts[2].tocoo()
        helped = np.where(
            entries.data > 0, self.row_lower[entries.row], self.row_upper[entries.row]
        )
        pushed = (self.lower[group] > 0) | (self.cost[group] < 0)
        pushed[entries.col[np.isfinite(helped)]] = True
        return pushed

    @cached_property
    def cost_unit(self) -> float:
        """About what serving one point costs. HiGHS gets costs in this unit.

        A mean would follow a few prohibitive costs, and put the rest below HiGHS's tolerance.
        """
        costs = self.cost[None, self.columns.distances]
        if not self.frame:
            costs = self.by_label(self.cost) * self.allowed
        least = np.abs(costs).min(axis=0, where=costs != 0, initial=np.inf)
        least = least[np.isfinite(least)]
        return float(np.median(least) if len(least) else np.abs(self.cost).max() or 1)

    @cached_property
    def bound_unit(self) -> float:
        """The unit of cost for HiGHS's bounds. A small cost counts if its variable is large."""
        own = self.columns.own.start + np.flatnonzero(self.cost[self.columns.own])
        costs, ranges = np.abs(self.cost[own]), self.upper[own] - self.lower[own]
        least = costs.min(where=costs * ranges > LP_TOLERANCE * self.cost_unit, initial=np.inf)
        return float(np.clip(1e4 * least, 1e-8 * self.cost_unit, self.cost_unit))

    def confined(self, centers: Floats) -> Floats:
        """Move centres into their bounds. Those within keep their digits."""
        assert self.frame
        places = self.frame.scaled(centers)
        within = np.clip(places, self.by_center(self.lower), self.by_center(self.upper))
        moved = np.where(within == places, centers, self.frame.unscaled(within))
        return np.clip(moved, self.frame.low, self.frame.high)

    def overstated(self, plan: ProgramPlan) -> Indices:
        """Return the points whose distance in a plan is above the true one."""
        if not self.frame or not self.pushed.any():
            return np.empty(0, dtype=np.intp)
        true = (plan.shares * self.frame.distances(self.frame.scaled(plan.centers))).sum(axis=0)
        return np.flatnonzero(plan.values[self.columns.distances] > true + 1e-5)

    def admits(self, shares: Floats, centers: Floats) -> bool:
        """Tell whether shares, and any open sites, meet the bounds and the implied rows."""
        if not self.frame:
            low, high = self.lower[self.columns.places], self.upper[self.columns.places]
            if (np.clip(centers, low, high) != centers).any() or shares[centers == 0].any():
                return False
            if self.open_count not in (None, centers.sum()):
                return False
        whole = self.split or not (shares % 1).any()
        return whole and not shares[~self.allowed].any()

    def excesses(self, values: Floats) -> Floats:
        """Return how far each row is broken, or 0 where rounding explains it."""
        activity = self.matrix @ values
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return np.where(excess > SLACK + RELATIVE_SLACK * (self._sizes @ np.abs(values)), excess, 0)

    @cached_property
    def _sizes(self) -> Any:
        return abs(self.matrix)

    def inbound_costs(self, places: Floats) -> Floats:
        """Return what each point would pay for the leg to each scaled place."""
        assert self.frame and self.inbound is not None
        return np.outer(self.frame.legs(places).min(axis=1), self.inbound)

    def plan(
        self, shares: Floats, centers: Floats, own: Floats, distances: Floats | None = None
    ) -> ProgramPlan:
        """Score a choice. `distances` counts only for pushed points, and only above the truth."""
        places, reached, violation = centers, np.empty(0), 0.0
        if self.frame:
            places = self.frame.scaled(centers)
            table = self.frame.distances(places)
            reached = (shares * table).sum(axis=0)
            if distances is not None:
                reached = np.where(self.pushed, np.maximum(reached, distances), reached)
            violation = float(self.beyond((table * (shares > 0)).max(axis=0)).sum())
        group = self.columns.own
        own = np.where(self.integer[group], np.round(own), own)
        if self.fine.any():
            own = np.where(self.fine[group], self._rounded_to_steps(own), own)
        own = np.clip(own, self.lower[group], self.upper[group]) + 0.0
        values = np.concatenate([shares.ravel(), places.ravel(), reached, own])
        violation += float(self.excesses(values).sum())
        objective = float(self.cost @ values + self.offset)
        if self.inbound is not None:
            objective += float((shares * self.inbound_costs(places)).sum())
        return ProgramPlan(centers, objective, values, self.by_label(values), violation=violation)

    def _rounded_to_steps(self, own: Floats) -> Floats:
        """Round the modeller's variables to whole numbers, in a direction that breaks no row."""
        units, way = self.units[self.columns.own], self._rounding_directions[self.columns.own]
        safely = way * np.ceil((way * own - 1e-13 * (1 + np.abs(own))) * units)
        return np.where(way == 0, np.round(own * units), safely) / units

    @cached_property
    def _rounding_directions(self) -> Floats:
        return self.linear_model.rounding_directions()
