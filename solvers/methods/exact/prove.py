"""The method `exact`: a solution from `search`, then the strongest bound that suits the input."""

import math
from collections.abc import Iterator

from ...core.proposal import Proposal
from ...core.run import Run
from ..local.problem import ScaledProblem
from ..search.search import search
from .certificate import NO_BOUND, Bound, lagrangian_certificate
from .convex import convex_bound
from .demand import Demand
from .incumbent import Incumbent
from .projection import Projection
from .tree import Budget, Tree

MOST_AXES = 6  # pricing's work grows about fivefold with each axis
STEP_SECONDS = 5e-7  # for each point, about the longest step that cannot be stopped
EASY_AXES = 3  # up to here, no projection is tried first


def exact(problem: ScaledProblem, run: Run) -> Proposal:
    """Search, bound and branch until the gap closes. An iteration is one round of pricing."""
    # A short search: the dual's sites repair most of what it misses.
    rounds = min(3 + problem.free // 10, 12, 1 + 300_000 // problem.n)
    found = search(problem, run.part(share=0.3, start=run.start, iterations=rounds))
    run = run.part(reserve=STEP_SECONDS * problem.n)
    if reason := run.stop_reason():
        return Proposal(found.centers, reason, *NO_BOUND)
    incumbent = Incumbent(problem, problem.to_working(found.centers))
    budget = Budget(run.options.iterations or math.inf)
    best = NO_BOUND
    for bound in _bounds(problem, incumbent, budget, run):
        best = bound if bound.value > best.value else best
        run.report(lower_bound=best.value)
        reached = best.value >= incumbent.cost * problem.cost_scale * (1 - run.options.gap)
        if reason := "gap_reached" if reached else budget.spent(run):
            break
    else:
        reason = run.stop_reason()
    return Proposal(problem.to_input(incumbent.centers), reason or "bound_limit", *best)


def _bounds(
    problem: ScaledProblem, incumbent: Incumbent, budget: Budget, run: Run
) -> Iterator[Bound]:
    """Yield bounds from ever stronger and slower arguments."""
    if problem.k == 1 and not problem.sphere:
        incumbent.offer(incumbent.centers, run)
        yield convex_bound(problem, incumbent.centers[0])
    if run.stop_reason() or incumbent.cost == 0:
        return
    dimension = problem.points.shape[1]
    if dimension > EASY_AXES:
        principal = Projection.principal(problem, min(dimension - 1, MOST_AXES))
        for axes in range(2, principal.matrix.shape[1] + 1):
            yield _projected(principal.leading(axes), incumbent, budget, run)
    if dimension <= MOST_AXES:
        yield _lagrangian(incumbent, None, budget, run)


def _projected(projection: Projection, incumbent: Incumbent, budget: Budget, run: Run) -> Bound:
    """Solve the projected problem, no more closely than what the projection loses warrants."""
    image = projection.image()
    shadow = Incumbent(image, projection.apply(incumbent.centers), is_real=False)
    shadow.offer(shadow.new_centers, run)
    if shadow.cost <= 1e-3 * incumbent.cost:
        return NO_BOUND
    loss, gap = 1 - shadow.cost / incumbent.cost, run.options.gap
    part = run.part(gap=max(0.9 * (gap - loss), loss / 10, gap / 10))
    bound = _lagrangian(shadow, projection, budget, part)
    if not run.stop_reason():
        incumbent.offer(projection.lift(image, shadow.centers)[len(image.existing) :], run)
    return bound


def _lagrangian(
    incumbent: Incumbent, projection: Projection | None, budget: Budget, run: Run
) -> Bound:
    problem = incumbent.problem
    demand = Demand.from_problem(problem, incumbent.cost)
    if run.stop_reason():
        return NO_BOUND
    allowance = projection.rounding_error() if projection else demand.blur

    def converted(bound: float) -> float:
        return problem.bound_to_input(bound - allowance)

    def report(bound: float) -> None:
        run.report(lower_bound=converted(bound))

    # Aim slightly inside the gap, so that converting the bound and the centres cannot lose it.
    gap = max(0.999 * run.options.gap - allowance / incumbent.cost, run.options.gap / 10)
    tree = Tree(demand, incumbent, gap, budget, report, run)
    tree.solve()
    value = converted(tree.root.bound())
    certificate = lagrangian_certificate(problem, demand, tree.root, value, projection)
    features = {
        "projection": projection is not None,
        "aggregation": tree.root.proof is tree.aggregated,
        "branching": "count" in certificate["tree"],
    }
    source = "+".join(["lagrangian", *(name for name, used in features.items() if used)])
    return Bound(value, source, certificate)
