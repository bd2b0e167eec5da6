"""Grow the tree at sites: with fractional knapsacks, and then with 0-1 ones where they help."""

from collections.abc import Callable

from ....core.run import Run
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
) -> Tree:
    """Return the tree, after as much of its search as the rounds and the time allow."""
    problem, size = incumbent.problem, len(incumbent.plan.sites)
    relaxation = SiteRelaxation(problem, size, most_cost, run)
    state = relaxation.first_state(incumbent.plan)
    tree = Tree(relaxation, incumbent, state, gap, rounds, report, run)
    if incumbent.cost == 0:
        return tree
    tree.price_root()
    if needs_packing(problem, size):
        tree.solve_root_roughly()
        if not tree.done():
            incumbent.round(tree.state, run)
            packed = PackedRelaxation(problem, size, most_cost, run)
            state = packed.continuing(tree.state, incumbent.plan)
            tree = Tree(packed, incumbent, state, gap, rounds, report, run)
            if not tree.done():
                tree.price_root()
    tree.solve()
    return tree
