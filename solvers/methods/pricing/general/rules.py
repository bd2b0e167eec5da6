"""A type of centre in working units and in the cloud's order, as the kernels take it."""

from typing import NamedTuple

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import Unsupported
from mflp_models.geometry import Floats

from ....core.kernels import helper
from ...problem.center_types import CenterType, Load, usable_capacity, usable_min_load
from ...problem.scaled import ScaledProblem
from ...problem.trip_cost import Trip
from ..cloud import PointCloud
from .load_rows import LoadRows, load_rows_of
from .own_maps import map_distance
from .polygons import half_spaces_of

# Cells are bounded with slightly wider limits than a checker's, so that its search ends too.
# Columns get wider ones still: a small enough cell then bounds no more than its middle gains.
CELL_SLACK = 1e-7
COLUMN_SLACK = 1e-5
ANY_LOSS = 1e200
BARRED = -1e300  # the profit of a point that may not be served: below any price of its load


class Rules(NamedTuple):
    """Whom a type of centre may serve, and what that takes of it."""

    points: Floats
    weights: Floats
    trip: Trip
    sphere: bool
    loads: Floats  # scaled to a mean near 1
    min_load: float
    capacity: float  # finite
    lowest_price: float  # 0 without a least load; else minus what a unit of shortfall pays
    cell_limits: Floats  # negative for a point that it may not serve
    column_limits: Floats
    suppliers: Floats
    inbound_rate: float
    surcharges: Floats
    fixed_cost: float
    half_spaces: Floats
    rows: LoadRows | None  # with further loads, all of its loads; `min_load` is then 0
    bearable: Floats  # ANY_LOSS for a point that may have to be served whatever the load's price
    stretch: Floats  # of each point's own map, then each supplier's; empty if all measure alike
    whole: bool = False  # whether its gain is a 0-1 knapsack
    far_rate: float = 0.0  # what a unit of weight pays more on a trip beyond the radius
    cell_radius: float = np.inf
    column_radius: float = np.inf

    @property
    def takes_at_a_loss(self) -> np.ndarray:
        """Which points it may have to serve although they pay less than they cost."""
        return self.bearable - self.lowest_price * self.loads > 0

    def legs(self) -> "Rules":
        """Return rules whose points are the suppliers, so that kernels bound legs as trips."""
        ones = np.ones(len(self.suppliers))
        return self._replace(
            points=self.suppliers,
            weights=self.inbound_rate * ones,
            trip=self.trip._replace(power=1.0),
            loads=0 * ones,
            cell_limits=np.inf * ones,
            column_limits=np.inf * ones,
            bearable=ANY_LOSS * ones,
            far_rate=0.0,
            stretch=self.stretch[len(self.points) :],
        )


@helper
def inbound_cost(rules: Rules, center: Floats) -> float:
    """Return what a unit of weight pays for the leg from the nearest supplier to `center`."""
    nearest = np.inf if len(rules.suppliers) else 0.0
    for supplier in range(len(rules.suppliers)):
        if len(rules.stretch):
            stretch = rules.stretch[len(rules.points) + supplier]
            nearest = min(nearest, map_distance(rules.suppliers[supplier], stretch, center))
        else:
            nearest = min(nearest, rules.trip.between(rules.suppliers, supplier, center))
    return rules.inbound_rate * nearest


def column_limits(limits: Floats) -> Floats:
    """Return how far a column may serve, given limits in working units."""
    return limits * (1 + COLUMN_SLACK) + 1e-9


def rules_of(
    center_type: CenterType, problem: ScaledProblem, cloud: PointCloud, shortfall_price: float
) -> Rules:
    """Convert a type. A load that cannot be met is paid for instead, which keeps gains finite."""
    order, none = cloud.order, np.zeros(problem.n)
    loads = problem.loads if center_type.loads is None else center_type.loads
    capacity = usable_capacity(center_type.capacity, loads, problem.split)
    min_load = usable_min_load(center_type.min_load, loads, problem.split)
    given = center_type.limits
    limits = np.full(problem.n, np.inf) if given is None else given[order]
    barred = (limits < 0) | (min_load > capacity)
    if not problem.split:
        barred |= loads[order] > center_type.capacity * (1 + 2 * TOLERANCE)
    limits = limits / problem.length_scale
    rows, bearable, fixed_cost = None, none, center_type.fixed_cost / problem.cost_scale
    if further := center_type.further_loads:
        if min_load > 0 or capacity < loads.sum():
            further = (Load(loads, min_load, capacity), *further)
        rows, needed, unavoidable = load_rows_of(
            further, order, problem.cost_scale, shortfall_price
        )
        min_load, bearable, fixed_cost = 0.0, ANY_LOSS * needed, fixed_cost + unavoidable
    surcharges = none if center_type.surcharges is None else center_type.surcharges[order]
    scale = float(np.ldexp(1.0, np.frexp(loads.mean())[1]))
    return Rules(
        cloud.points,
        problem.weights[order],
        cloud.trip,
        cloud.sphere,
        loads=loads[order] / scale,
        min_load=float(min_load / scale),
        capacity=float(max(capacity, min_load) / scale),
        lowest_price=-shortfall_price if min_load > 0 else 0.0,
        # The added lengths cover rounding, as of a projection, where a limit is next to nothing.
        cell_limits=np.where(barred, -1.0, limits * (1 + CELL_SLACK) + 1e-11),
        column_limits=np.where(barred, -1.0, column_limits(limits)),
        suppliers=np.ascontiguousarray(problem.suppliers),
        inbound_rate=problem.inbound_rate,
        surcharges=surcharges / problem.cost_scale,
        fixed_cost=float(fixed_cost),
        half_spaces=half_spaces_of(center_type, problem, cloud.domain.shape[1]),
        rows=rows,
        bearable=bearable,
        stretch=np.empty(0)
        if center_type.stretch is None
        else np.append(center_type.stretch[order], center_type.stretch[problem.n :]),
    )


def domain_of(center_type: CenterType, problem: ScaledProblem, cloud: PointCloud) -> Floats:
    """Return the corners of a half-open box that holds the type's centres in some optimum."""
    sides = np.array([np.full(cloud.domain.shape[1], side) for side in (-np.inf, np.inf)])
    for row, corner in enumerate((center_type.low, center_type.high)):
        sides[row] = sides[row] if corner is None else corner
    if center_type.half_spaces is not None and not np.isfinite(sides).all():
        raise Unsupported("the bound takes a centre's polygon only within a finite box")
    if problem.sphere:
        sides = np.radians(sides)
        # With one side open, longitudes go on for a whole turn.
        if not np.isfinite(sides[:, 0]).all():
            sides[:, 0] = cloud.domain[:, 0]
        sides[:, 1] = np.clip(sides[:, 1], *cloud.domain[:, 1])
        return np.array([sides[0], np.nextafter(sides[1], np.inf)])
    low, high = problem.to_working(sides)
    # A centre that moves along an axis towards the box of the points and suppliers comes nearer to
    # all of them, but it may leave a polygon.
    if center_type.half_spaces is None:
        low, high = np.clip(cloud.domain, low, high)
    return np.array([low, np.nextafter(high, np.inf)])
