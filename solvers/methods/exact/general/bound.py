"""Grow the tree for some types of centre, and state what it proves in the input's units."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from mflp_models.features import CONSTRAINED
from mflp_models.geometry import Floats

from ....core.proposal import StopReason
from ....core.run import Run
from ...dual.certificate import written_tree
from ...dual.driver import grow
from ...dual.resuming import StoredTree
from ...dual.state import DualState, Proof
from ...dual.tree import RoundsLeft, Tree
from ...heuristics.starts import seed_centers
from ...pricing.cell_bounds import ANGLE_ERROR
from ...pricing.general.packed import PackedRelaxation, needs_packing
from ...pricing.general.regions import TypeRegion
from ...pricing.general.relaxation import GeneralRelaxation
from ...pricing.principal_axes import PrincipalAxes
from ...problem.center_types import CenterType
from ...problem.scaled import ScaledProblem
from ..certificate import box_fields, box_of, projection_fields
from ..tuning import MOST_AXES_OF_FEW, MOST_GENERAL_AXES, MOST_PLACES


class Solutions(Protocol):
    """The best solution so far, in the input's units, and the ways to look for a better one."""

    @property
    def cost(self) -> float:
        """Its cost, or infinity if there is none."""

    @property
    def centers(self) -> Floats | None:
        """Its k centres, or any that come near to a solution."""

    def offer(self, centers: Floats, run: Run) -> None:
        """Try k centres that a fractional solution suggests."""

    def search(self, run: Run) -> None:
        """Search on without the bound's help."""


class GeneralBound(NamedTuple):
    """A lower bound, infinite if there is no solution, and what proves it."""

    value: float
    stop_reason: StopReason
    source: str
    certificate: dict[str, Any]


def prove_bound(
    problem: ScaledProblem,
    solutions: Solutions,
    run: Run,
    with_row: Callable[[GeneralRelaxation], Any] = lambda relaxation: relaxation,
) -> GeneralBound:
    """Raise the bound until it meets the solutions, the run stops, or no branch is left.

    `problem` must keep every row. Loads and limits count only through its types of centre,
    and a point may be left out only through its penalty. A point of no weight travels for free.
    `with_row` may return a stand-in for a relaxation, with further multipliers after the points'.
    """
    types = problem.center_types
    axes, image = None, problem
    # A few points that enumeration has not taken are worth more axes.
    is_few = problem.n <= MOST_PLACES and bool(problem.instance.features - CONSTRAINED)
    most_axes = MOST_AXES_OF_FEW if is_few else MOST_GENERAL_AXES
    if not problem.sphere and problem.points.shape[1] > most_axes:
        axes = PrincipalAxes.of(problem, most_axes)
        image, types = axes.image(), [_projected(center_type, axes) for center_type in types]
    relaxation = GeneralRelaxation(image, types)
    shift = 4 * ANGLE_ERROR * problem.sphere  # by which rounding can have changed a distance
    if axes:
        across = problem.trip.diameter(
            np.vstack([problem.points, problem.existing, problem.suppliers])
        )
        shift = 1e-13 * problem.points.shape[1] * across
        # Trips and legs are longer in full space.
        longest = problem.trip.value(across) + problem.inbound_rate * across
        relaxation.most_cost += float(problem.weights.sum()) * longest

    relaxation = with_row(relaxation)

    def lowered(bound: float) -> float:
        return bound - problem.shift_error(shift, bound)

    def converted(bound: float) -> float:
        return problem.bound_to_input(lowered(bound) * (1 - 1e-15))

    def report(bound: float) -> None:
        if bound <= relaxation.most_cost:
            run.report(lower_bound=min(converted(bound), solutions.cost))

    incumbent = _Incumbent(problem, axes, relaxation, solutions, run)
    state = relaxation.first_state(incumbent.first_centers(), run)
    gap = 0.999 * run.options.gap  # so that converting the bound cannot lose it
    tree = Tree(relaxation, incumbent, state, gap, RoundsLeft.of(run), report, run)

    def with_whole_points(rough: DualState) -> tuple[PackedRelaxation, DualState]:
        packed = incumbent.relaxation = with_row(
            PackedRelaxation(image, types, relaxation.most_cost)
        )
        return packed, packed.continuing(rough)

    if not tree.done():
        stored = None if axes else _stored_tree(relaxation, run)
        tree = grow(tree, with_whole_points if needs_packing(relaxation) else None, stored)
    relaxation = incumbent.relaxation

    bound = tree.root.bound()
    value = converted(bound)
    nodes = written_tree(tree.root, partial(_leaf, relaxation), partial(_branch, relaxation))
    certificate = {"kind": "knapsack", "bound": value, "projection": projection_fields(axes)}
    certificate |= {"whole": True} if relaxation.rules[0].whole else {}
    stages = {"knapsack": True, "projection": axes is not None, "branching": "count" in nodes}
    source = "+".join(name for name, used in stages.items() if used)
    reason = tree.rounds.stop_reason(run) or "bound_limit"
    if math.isinf(solutions.cost) and lowered(bound) > relaxation.most_cost * (1 + 1e-7):
        value, reason = math.inf, "infeasible"
    elif value >= solutions.cost * (1 - run.options.gap):
        reason = "gap_reached"
    return GeneralBound(value, reason, source, certificate | {"tree": nodes})


class _Incumbent:
    """The caller's solutions as the tree sees them: in working units, and on any projection."""

    def __init__(
        self,
        problem: ScaledProblem,
        axes: PrincipalAxes | None,
        relaxation: GeneralRelaxation,
        solutions: Solutions,
        run: Run,
    ) -> None:
        self.problem, self.axes, self.relaxation = problem, axes, relaxation
        self.solutions, self.rng = solutions, np.random.default_rng(run.options.seed)

    @property
    def cost(self) -> float:
        return self.solutions.cost / self.problem.cost_scale

    def first_centers(self) -> Floats:
        given = self.solutions.centers
        centers = (
            seed_centers(self.problem, self.rng)
            if given is None
            else self.problem.to_working(given)
        )
        return self.axes.apply(centers) if self.axes else centers

    def round(self, state: DualState, run: Run) -> None:
        centers = self.relaxation.fractional(state).rounded(self.rng)
        if self.axes:
            centers = self.axes.origin + centers @ self.axes.matrix.T
        self.solutions.offer(self.problem.to_input(centers), run)

    def recombine(self, state: DualState, run: Run) -> None:
        for _ in range(3):
            self.round(state, run)

    def search(self, run: Run) -> None:
        self.solutions.search(run)


def _projected(center_type: CenterType, axes: PrincipalAxes) -> CenterType:
    """Map a fixed place to its image. Any other region is dropped, which only lowers the bound."""
    center_type = center_type._replace(half_spaces=None)
    if center_type.low is None or not center_type.is_fixed:
        return center_type._replace(low=None, high=None)
    place = axes.apply(axes.problem.to_working(center_type.low)) * axes.problem.length_scale
    return center_type._replace(low=place, high=place)


def _stored_tree(relaxation: GeneralRelaxation, run: Run) -> StoredTree | None:
    """Return the tree that the run goes on from, if there is one for these very rows."""
    problem, order = relaxation.problem, relaxation.cloud.order
    certificate = run.stored_certificate(problem.instance, "knapsack")
    if certificate is None or problem.instance.features & {"cover", "min_covered"}:
        return None

    def region_of(fields: Any) -> TypeRegion:
        named = set(fields["centers"])
        types = [
            at
            for at, center_type in enumerate(relaxation.types)
            if named.intersection(center_type.centers)
        ]
        point = int(np.argsort(order)[int(fields["point"])]) if "point" in fields else -1
        return TypeRegion(box_of(problem, fields), tuple(types), point)

    root, bound = certificate["tree"], certificate["bound"]
    return StoredTree(root, bound, region_of, lambda of_rows: of_rows[order], problem.cost_scale)


def _leaf(relaxation: GeneralRelaxation, proof: Proof) -> dict[str, Any]:
    scale, k = relaxation.problem.cost_scale, relaxation.problem.k
    multipliers, ceilings = np.empty(relaxation.cloud.n), np.zeros(k)
    multipliers[relaxation.cloud.order] = proof.multipliers[: len(multipliers)]
    if proof.detail is not None:
        for center_type, ceiling in zip(relaxation.types, proof.detail, strict=True):
            ceilings[list(center_type.centers)] = ceiling
    fields = {"multipliers": multipliers, "bonuses": proof.branch_duals, "ceilings": ceilings}
    written = {name: (values * scale).tolist() for name, values in fields.items()}
    return written | relaxation.leaf_fields(proof)


def _branch(relaxation: GeneralRelaxation, region: TypeRegion) -> dict[str, Any]:
    centers = sorted(
        center for center_type in region.types for center in relaxation.types[center_type].centers
    )
    point = {} if region.point < 0 else {"point": int(relaxation.cloud.order[region.point])}
    return {"centers": centers, **box_fields(relaxation.problem, region.corners), **point}
