"""Rebuild a tree from a stored certificate, so that its leaves can be split further.

The tree must have passed the checker, which tests its branches and the signs of their dual values.
No stored bound is trusted: each leaf is priced anew at its stored multipliers.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from .rounds import improve
from .state import DualState, Split
from .tree import Leaf, Node, Tree

Fields = Mapping[str, Any]

# The first pricing only finds the columns that a leaf's multipliers favour, and bounds roughly.
PRICINGS = 2


class StoredTree(NamedTuple):
    """A certificate's `tree`, and how to read its fields in a relaxation's order and units."""

    root: Fields
    bound: float
    region_of: Callable[[Fields], Any]
    multipliers_of: Callable[[Floats], Floats]
    cost_scale: float = 1.0


def resume(tree: Tree, stored: StoredTree) -> None:
    """Go on from the stored leaves. The root must have a pool, which they all start from."""
    gap = max(1 - stored.bound / stored.cost_scale / tree.aim(tree.state).cost, tree.finest)
    smoothing = min(tree.relaxation.restart_smoothing(gap), tree.state.smoothing)
    first = replace(tree.state, smoothing=max(smoothing, tree.finest), converged=False)
    alone = tree.run.part(threads=1)

    def priced(leaf: Leaf) -> DualState:
        state = leaf[1]
        for _ in range(PRICINGS):
            state = improve(tree.relaxation, state, tree.aim(state), alone, steps=0)
        return state

    leaves = list(_leaves(tree, tree.root, first, stored.root, stored))
    states = tree.run.map(priced, leaves)
    if not tree.root.children:
        tree.advance(states[0])
        tree.solve()
        return
    for (node, _), state in zip(leaves, states, strict=True):
        node.proof = state.proof
    tree.branch([(node, state) for (node, _), state in zip(leaves, states, strict=True)])


def _leaves(
    tree: Tree, node: Node, state: DualState, fields: Fields, stored: StoredTree
) -> Iterator[Leaf]:
    if "multipliers" in fields:
        multipliers = stored.multipliers_of(np.array(fields["multipliers"]) / stored.cost_scale)
        least, most = tree.relaxation.least_multipliers, tree.relaxation.caps_at(state)
        multipliers = np.clip(multipliers, least, most)
        duals = np.array(fields["bonuses"], dtype=float) / stored.cost_scale
        yield node, replace(state, multipliers=multipliers, branch_duals=duals)
        return
    node.split = Split(stored.region_of(fields), int(fields["count"]), 0.0)
    children = [tree.child(state, branch) for branch in node.split.branches]
    node.children = tuple(Node(child.proof) for child in children)
    tree.nodes += 2
    for below, child, case in zip(node.children, children, ("at_most", "at_least"), strict=True):
        yield from _leaves(tree, below, child, fields[case], stored)
