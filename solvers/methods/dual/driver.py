"""The stages of a proof, for every relaxation: the root, a stronger relaxation, and branching."""

from collections.abc import Callable, Sequence

from .relaxation import Relaxation
from .resuming import StoredTree, resume
from .state import DualState
from .tree import Leaf, Tree

# Given the rough root of a cheap relaxation, return a stronger one and its first state.
Strengthen = Callable[[DualState], tuple[Relaxation, DualState]]
# Given the seconds that a round at the root took, branch below the root and return the leaves.
FirstLeaves = Callable[[float], Sequence[Leaf]]


def grow(
    tree: Tree, strengthen: Strengthen | None = None, stored: StoredTree | None = None
) -> Tree:
    """Prove as much as the rounds and the time allow, and return the tree that holds the proof."""
    tree.price_root()
    if strengthen:
        tree = _strengthened(tree, strengthen)
    branch_and_bound(tree, stored=stored)
    return tree


def branch_and_bound(
    tree: Tree, first_leaves: FirstLeaves | None = None, stored: StoredTree | None = None
) -> None:
    """Solve a root that has been priced, look for a better solution, and branch.

    With a `stored` tree, go on from its leaves instead.
    """
    if stored:
        tree.solve_root_roughly()
        if not tree.done():
            resume(tree, stored)
        return
    began, rounds = tree.run.elapsed(), tree.state.rounds
    tree.solve_root()
    round_seconds = (tree.run.elapsed() - began) / max(tree.state.rounds - rounds, 1)
    tree.improve_incumbent()
    tree.branch(first_leaves(round_seconds) if first_leaves else ())


def _strengthened(tree: Tree, strengthen: Strengthen) -> Tree:
    """Start the stronger relaxation from the cheap one's multipliers, if the gap is still open."""
    tree.solve_root_roughly()
    if not tree.done():
        tree.incumbent.round(tree.state, tree.run)
    if tree.done():
        return tree
    relaxation, state = strengthen(tree.state)
    tree = Tree(relaxation, tree.incumbent, state, tree.gap, tree.rounds, tree.on_bound, tree.run)
    tree.price_root()
    return tree
