"""Grow the tree at sites: with fractional knapsacks, and then with 0-1 ones where they help."""

from collections.abc import Callable

from ....core.run import Run
from ...dual.driver import grow
from ...dual.resuming import StoredTree
from ...dual.state import DualState
from ...dual.tree import RoundsLeft, Tree
from ...pricing.sites.packing import PackedRelaxation, needs_packing
from ...pricing.sites.relaxation import SiteRelaxation
from .incumbent import BestSites


def grown_tree(
    incumbent: BestSites,
    most_cost: float,
    gap: float,
    rounds: RoundsLeft,
    report: Callable[[float], None],
    run: Run,
    stored: StoredTree | None = None,
) -> Tree:
    """Return the tree, after as much of its search as the rounds and the time allow."""
    problem, size = incumbent.problem, len(incumbent.plan.sites)
    relaxation = SiteRelaxation(problem, size, most_cost, run)
    state = relaxation.first_state(incumbent.plan)
    tree = Tree(relaxation, incumbent, state, gap, rounds, report, run)
    if incumbent.cost == 0:
        return tree

    def with_whole_points(rough: DualState) -> tuple[PackedRelaxation, DualState]:
        packed = PackedRelaxation(problem, size, most_cost, run)
        return packed, packed.continuing(rough, incumbent.plan)

    return grow(tree, with_whole_points if needs_packing(problem, size) else None, stored)
