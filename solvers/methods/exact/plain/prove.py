"""The method `exact`: a solution from `search`, then the strongest bound that suits the input."""

from collections.abc import Iterator

import numpy as np

from mflp_models.features import PLAIN, valid_for
from mflp_models.solution import Solution

from ....core.proposal import Proposal
from ....core.run import Run
from ...dual.driver import branch_and_bound
from ...dual.resuming import StoredTree
from ...dual.state import DualState, Proof
from ...dual.tree import RoundsLeft, Tree
from ...heuristics.places import is_distance
from ...pricing.cloud import PointCloud
from ...pricing.plain.relaxation import PlainRelaxation
from ...pricing.plain.separation import cuttable
from ...pricing.principal_axes import PrincipalAxes
from ...problem.scaled import ScaledProblem
from ..certificate import NO_BOUND, Bound, has_triples, lagrangian_certificate, stored_plain_tree
from ..tuning import EASY_AXES, MOST_AXES, MOST_PLACES, MOST_POINTS, QUICK_ROUNDS, STEP_SECONDS
from .aggregation import coarse_to_fine, level_sizes
from .convex import convex_bound
from .incumbent import BestCenters, PlainIncumbent, searched
from .lifting import lifted_leaves
from .subsets import subset_bound


@valid_for(PLAIN, "norm", "power", "unserved_cost")
def exact(problem: ScaledProblem, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    if problem.free == 0:  # the only solution is optimal, but for the rounding of its cost
        existing = problem.instance.existing
        value = Solution.scored(problem.instance, existing).cost * (1 - 1e-12)
        certificate = {"kind": "trivial", "bound": value}
        return Proposal(existing, "gap_reached", value, "trivial", certificate)
    # A short search: the dual's places repair most of what it misses.
    iterations = min(3 + problem.free // 10, 12, 1 + 300_000 // problem.n)
    if problem.points.shape[1] <= EASY_AXES:
        iterations = 1
    found = searched(problem, run.part(share=0.3, start=run.start, iterations=iterations))
    run = run.part(reserve=STEP_SECONDS * problem.n)
    if reason := run.stop_reason():
        return Proposal(found.centers, reason, *NO_BOUND)
    incumbent = BestCenters(problem, problem.to_working(found.centers))
    rounds = RoundsLeft.of(run)
    best = NO_BOUND
    for bound in _bounds(problem, incumbent, rounds, run):
        best = bound if bound.value > best.value else best
        run.report(lower_bound=best.value)
        reached = best.value >= incumbent.cost * problem.cost_scale * (1 - run.options.gap)
        if reason := "gap_reached" if reached else rounds.stop_reason(run):
            break
    else:
        reason = run.stop_reason()
    return Proposal(problem.to_input(incumbent.centers), reason or "bound_limit", *best)


def _bounds(
    problem: ScaledProblem, incumbent: BestCenters, rounds: RoundsLeft, run: Run
) -> Iterator[Bound]:
    """Yield bounds from ever stronger and slower arguments."""
    # The arguments from forces know no other cost than distance.
    is_plain = is_distance(problem.trip) and not problem.has_penalties
    if is_plain and problem.k == 1 and not problem.sphere:
        incumbent.offer(incumbent.centers, run)
        yield convex_bound(problem, incumbent.centers[0])
    if run.stop_reason() or incumbent.cost == 0:
        return
    dimension = problem.points.shape[1]
    if is_plain and problem.n <= MOST_PLACES:
        if dimension <= EASY_AXES:  # a few rounds mostly do, in less time and with a shorter proof
            with rounds.at_most(QUICK_ROUNDS) as few:
                bound = _lagrangian(incumbent, None, few, run)
            yield bound
        yield subset_bound(incumbent, run)
    if dimension > EASY_AXES:
        principal = PrincipalAxes.of(problem, min(dimension - 1, MOST_AXES))
        proved = 1e-3 * incumbent.cost  # less is not worth proving
        for axes in range(2, principal.matrix.shape[1] + 1):
            is_last = axes == MOST_AXES and dimension > MOST_AXES
            bound = _projected(principal.leading(axes), incumbent, proved, is_last, rounds, run)
            proved = max(proved, bound.value / problem.cost_scale)
            yield bound
    if dimension <= MOST_AXES:
        yield _lagrangian(incumbent, None, rounds, run)


def _projected(
    projection: PrincipalAxes,
    incumbent: BestCenters,
    proved: float,
    is_last: bool,
    rounds: RoundsLeft,
    run: Run,
) -> Bound:
    """Solve the projected problem, no more closely than what the projection loses warrants."""
    image = projection.image()
    shadow = BestCenters(image, projection.apply(incumbent.centers), is_real=False)
    shadow.offer(shadow.new_centers, run)
    if shadow.cost <= proved:
        return NO_BOUND
    loss, gap = 1 - shadow.cost / incumbent.cost, run.options.gap
    share = 1.0 if is_last or loss < gap else 0.25  # more axes will lose less
    part = run.part(share=share, gap=max(0.9 * (gap - loss), loss / 10, gap / 10))
    bound = _lagrangian(shadow, projection, rounds, part, useless=proved)
    if not run.stop_reason():
        incumbent.offer(projection.lift(image, shadow.centers)[len(image.existing) :], run)
    return bound


def _lagrangian(
    incumbent: BestCenters,
    projection: PrincipalAxes | None,
    rounds: RoundsLeft,
    run: Run,
    useless: float = 0.0,
) -> Bound:
    problem = incumbent.problem
    cloud = PointCloud.from_problem(problem, incumbent.cost)
    if run.stop_reason():
        return NO_BOUND
    error = projection.rounding_error if projection else cloud.unit_vector_error
    allowance = error(incumbent.cost)

    def converted(bound: float) -> float:
        return problem.bound_to_input(bound - allowance)

    def report(bound: float) -> None:
        run.report(lower_bound=converted(bound))

    # Aim slightly inside the gap, so that converting the bound and the centres cannot lose it.
    gap = max(0.999 * run.options.gap - allowance / incumbent.cost, run.options.gap / 10)
    relaxation = PlainRelaxation(cloud, cuttable(problem, cloud))
    state = DualState.at_root(np.zeros(cloud.n), cloud.to_places(incumbent.new_centers))
    tree = Tree(
        relaxation,
        PlainIncumbent(incumbent, cloud, useless, run.options.seed),
        state,
        gap,
        rounds,
        report,
        run,
    )
    stored = None if projection else stored_plain_tree(problem, cloud, run)
    aggregated = _grow(tree, relaxation, incumbent, stored, run)
    value = converted(tree.root.bound())
    certificate = lagrangian_certificate(problem, cloud, tree.root, value, projection)
    features = {
        "projection": projection is not None,
        "aggregation": tree.root.proof is aggregated,
        "cuts": has_triples(certificate["tree"]),
        "branching": "count" in certificate["tree"],
    }
    source = "+".join(["lagrangian", *(name for name, used in features.items() if used)])
    return Bound(value, source, certificate)


def _grow(
    tree: Tree,
    relaxation: PlainRelaxation,
    incumbent: BestCenters,
    stored: StoredTree | None,
    run: Run,
) -> Proof | None:
    """Solve the tree, from representatives if the points are many, and return their best proof."""
    cloud, centers = relaxation.cloud, incumbent.new_centers
    if not level_sizes(cloud):
        tree.state = relaxation.first_state(centers)
        tree.price_root()
    aggregated = rounded = None
    for state in coarse_to_fine(cloud, tree.state, centers, incumbent.cost, tree.finest, run):
        if state.proof is not tree.state.proof:
            aggregated = state.proof
        tree.advance(state)
        if state.columns is not rounded and not tree.done():
            if cloud.n <= MOST_POINTS:
                tree.incumbent.round(state, run.part(share=0.15))
            elif rounded is None:  # no tree will follow, and a dive's descent would take too long
                incumbent.search(run)
            rounded = state.columns
        if tree.done():
            return aggregated
    if cloud.n <= MOST_POINTS or not level_sizes(cloud):
        branch_and_bound(
            tree, lambda seconds: lifted_leaves(tree, cloud, incumbent, seconds), stored
        )
    return aggregated
