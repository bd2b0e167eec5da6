"""Grow the first branches on representatives, and prove only their leaves on the points.

Any splits make a valid tree, so nothing from the representatives is trusted. A leaf has its root's
proof until pricing on all the points gives it a better one.
"""

from dataclasses import replace

import numpy as np

from mflp_models.geometry import Floats, Indices, group_sums

from ...dual.rounds import improve
from ...dual.state import DualState
from ...dual.tree import Leaf, Node, RoundsLeft, Tree
from ...dual.tuning import MOST_ROUNDS
from ...pricing.cloud import PointCloud
from ...pricing.plain.relaxation import PlainRelaxation
from ..tuning import (
    FEWEST_POINTS,
    LEAF_ROUNDS,
    LEAF_SMOOTHING,
    LEAST_GAP,
    MOST_LEAVES,
    MOST_MULTIPLIERS,
    NEIGHBOURS,
    PER_CENTER,
    SKETCH_SHARE,
)
from .aggregation import carried, representatives
from .incumbent import BestCenters, PlainIncumbent, on_points_of


def lifted_leaves(
    tree: Tree, cloud: PointCloud, best: BestCenters, round_seconds: float
) -> list[Leaf]:
    """Branch below a solved root, and return the leaves: none if representatives do not help."""
    size = PER_CENTER * max(cloud.free, 15)
    is_near = tree.target() - tree.root.proof.bound < LEAST_GAP * best.cost
    if cloud.n < max(FEWEST_POINTS, 6 * size) or is_near or tree.done():
        return []
    coarse, owner = representatives(cloud, best.new_centers, size)
    with tree.rounds.at_most(SKETCH_SHARE * tree.rounds.count) as rounds:
        sketch = _Sketch(tree, coarse, owner, best, round_seconds, rounds)
        sketch.solve_root()
        sketch.branch()
    if not sketch.root.children or tree.run.stop_reason():
        return []
    if sketch.best.cost < sketch.first_cost * (1 - 2e-5):
        best.offer(sketch.best.new_centers, tree.run)
    tree.root.split, tree.root.children = sketch.root.split, sketch.root.children
    tree.nodes = sketch.nodes
    leaves = []
    for node, state in sketch.states.items():
        node.proof = replace(tree.root.proof, branch_duals=np.zeros(len(state.branches)))
        if not node.children:
            lifted = replace(
                state,
                multipliers=_interpolated(cloud, coarse, owner, state.multipliers),
                strides=np.ones(cloud.n + len(state.branches)),
                proof=node.proof,
                converged=False,
                rounds=0,
                coarser_bound=state.proof.bound,
            )
            leaves.append((node, lifted))
    return _proved(tree, leaves)


class _Sketch(Tree):
    """A tree on representatives. It stops when there is just time to lift its leaves."""

    def __init__(
        self,
        tree: Tree,
        coarse: PointCloud,
        owner: Indices,
        best: BestCenters,
        seconds: float,
        rounds: RoundsLeft,
    ) -> None:
        problem = on_points_of(coarse, best.problem)
        self.best = BestCenters(problem, best.centers, is_real=False)
        self.best.offer(best.new_centers, tree.run)
        self.first_cost, self.leaf_seconds = self.best.cost, LEAF_ROUNDS * seconds
        self.most_leaves = min(MOST_LEAVES, MOST_MULTIPLIERS // len(owner))
        self.is_full = False
        self.states: dict[Node, DualState] = {}  # of all nodes below the root
        relaxation = PlainRelaxation(coarse)
        sums = group_sums(owner, tree.state.multipliers)
        state = carried(tree.state, relaxation.first_state(best.new_centers), sums)
        incumbent = PlainIncumbent(self.best, coarse, 0.0, tree.run.options.seed)
        super().__init__(relaxation, incumbent, state, tree.gap, rounds, lambda _: None, tree.run)

    def _expand(self, node: Node, state: DualState) -> list[DualState]:
        solved = super()._expand(node, state)
        if node.children or node is not self.root:
            self.states.update(zip(node.children or [node], solved, strict=False))
        leaves = (self.nodes + 1) // 2
        lacks_time = (leaves + 1) * self.leaf_seconds > self.run.remaining()
        self.is_full = leaves >= self.most_leaves or lacks_time
        return solved

    def may_branch(self) -> bool:
        return not self.is_full and super().may_branch()


def _interpolated(
    cloud: PointCloud, coarse: PointCloud, owner: Indices, multipliers: Floats
) -> Floats:
    """Give each point its representative's radius, tilted to fit the neighbouring radii."""
    radii = coarse.radii(multipliers)
    near = coarse.index.query(coarse.points, k=range(1, min(NEIGHBOURS + 1, coarse.n) + 1))[1]
    steps, rises = coarse.points[near] - coarse.points[:, None], radii[near] - radii[:, None]
    shares = 1 / np.maximum((steps**2).sum(axis=2), 1e-200)
    spread = np.einsum("nk,nki,nkj->nij", shares, steps, steps) + 0.01 * np.eye(steps.shape[2])
    slopes = np.linalg.solve(spread, np.einsum("nk,nki,nk->ni", shares, steps, rises)[..., None])
    offsets = cloud.points - coarse.points[owner]
    tilts = (np.clip(slopes[owner, :, 0], -1, 1) * offsets).sum(axis=1)
    offers = cloud.trip.value(np.maximum(radii[owner] + tilts, 0))
    return np.minimum(offers * cloud.weights, cloud.caps)


def _proved(tree: Tree, leaves: list[Leaf]) -> list[Leaf]:
    """Give rounds to the two lowest leaves that can use them, until the lowest needs a split."""
    alone = tree.run.part(threads=1)

    def improved(leaf: Leaf) -> Leaf:
        node, state = leaf
        state = improve(tree.relaxation, state, tree.aim(state), alone)
        node.proof = state.proof
        return node, state

    def can_rise(leaf: Leaf) -> bool:
        node, state = leaf
        gap = 1 - node.proof.bound / tree.incumbent.cost
        is_coarse = (
            state.smoothing > max(LEAF_SMOOTHING * gap, tree.finest) and state.rounds < MOST_ROUNDS
        )
        return node.proof.bound < tree.target() and (is_coarse or not tree.needs_branching(state))

    while not tree.rounds.stop_reason(tree.run):
        leaves.sort(key=lambda leaf: leaf[0].proof.bound)
        if not can_rise(leaves[0]):
            break
        lowest = [place for place, leaf in enumerate(leaves) if can_rise(leaf)][:2]
        results = tree.run.map(improved, [leaves[place] for place in lowest])
        for place, leaf in zip(lowest, results, strict=True):
            leaves[place] = leaf
        tree.rounds.count -= len(lowest)
        tree.on_bound(tree.root.bound())
    return leaves
