"""Branch and bound on how many centres lie in a box."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.proposal import StopReason
from ...core.run import Run
from .aggregation import MOST_POINTS, coarse_to_fine, level_sizes
from .demand import Demand
from .dual import DualState, Proof, blank_state, first_state, improve
from .fractional import Split, candidate_splits
from .incumbent import Incumbent

SMALLEST_GAP = 1e-8  # rounding allowances leave nothing to gain below this
BRANCHING_SMOOTHING = 5e-4  # with more, the fractional solution is too blurred to read
MOST_ROUNDS = 400  # at one node
DEEPEST = 100


@dataclass(eq=False)
class Node:
    """All solutions that meet the limits of the splits above it."""

    proof: Proof
    split: Split | None = None
    children: tuple["Node", ...] = ()  # at most, then at least

    def bound(self) -> float:
        """Return the best bound proved on this node's solutions."""
        return max(self.proof.bound, min(map(Node.bound, self.children), default=-math.inf))


@dataclass
class Budget:
    """The rounds of pricing that a run may still do."""

    rounds: float

    def spent(self, run: Run) -> StopReason | None:
        """Return why no more rounds may begin, or None."""
        return run.stop_reason() or ("iteration_limit" if self.rounds <= 0 else None)


class Tree:
    """The search. At every moment `root.bound()` is valid, and the tree proves it."""

    def __init__(
        self,
        demand: Demand,
        incumbent: Incumbent,
        gap: float,
        budget: Budget,
        on_bound: Callable[[float], None],
        run: Run,
    ) -> None:
        self.demand, self.incumbent, self.budget, self.run = demand, incumbent, budget, run
        self.on_bound = on_bound
        self.state = blank_state(demand, incumbent.new_centers)  # the root's
        self.root = Node(self.state.proof)
        self.aggregated: Proof | None = None  # the best proof that representatives gave
        self.gap = max(gap, SMALLEST_GAP)
        self.finest = max(self.gap / 40, SMALLEST_GAP / 4)  # the least smoothing
        self.nodes = 1

    def solve(self) -> None:
        """Raise the bound until the gap closes, the budget is spent or nothing more helps."""
        demand, incumbent, finest = self.demand, self.incumbent, self.finest
        if not level_sizes(demand):  # an early bound, and a first pool
            state = first_state(demand, incumbent.new_centers)
            self._advance(improve(demand, state, incumbent.cost, finest, self.run, steps=0))
        start, rounded = (self.state, incumbent.new_centers, incumbent.cost), None
        for state in coarse_to_fine(demand, *start, finest, self.run):
            if state.proof is not self.state.proof:
                self.aggregated = state.proof
            self._advance(state)
            if state.sites is not rounded and not self._done():
                rounded = state.sites
                incumbent.round(demand, state, self.run.part(share=0.15))
            if self._done():
                return
        if demand.n <= MOST_POINTS or not level_sizes(demand):
            self._solve_root()
            if not self.run.stop_reason():  # within the gap, a better solution may still be near
                incumbent.round(demand, self.state, self.run)
            if not self._done() and incumbent.is_real:
                incumbent.search(self.run)
            self._branch()

    def target(self) -> float:
        """Return the bound that closes a node."""
        return self.incumbent.cost * (1 - self.gap)

    def _done(self) -> bool:
        return self.root.proof.bound >= self.target() or bool(self.budget.spent(self.run))

    def _advance(self, state: DualState) -> None:
        """Count a round at the root."""
        self.state, self.root.proof = state, state.proof
        self.budget.rounds -= 1
        self.on_bound(state.proof.bound)

    def _solve_root(self) -> None:
        """Raise the root's bound, and the incumbent with it, until only branching can help."""
        tried = math.inf
        while not self._done():
            state = improve(self.demand, self.state, self.incumbent.cost, self.finest, self.run)
            self._advance(state)
            if self._done():
                return
            if state.calm and state.smoothing < tried / 2 and self._lagging(state):
                tried = state.smoothing
                self.incumbent.round(self.demand, state, self.run)
            if self._spent(state):
                self.incumbent.recombine(self.demand, state, self.run)
                if self._spent(state):
                    return

    def _branch(self) -> None:
        """Split the leaf of the least bound, again and again."""
        serial = itertools.count()
        leaves = [(self.root.proof.bound, next(serial), self.root, self.state)]
        unsplit = math.inf  # the least bound of the leaves that left the heap
        next_recombination = 4.0
        while leaves and leaves[0][0] < self.target() and not self.budget.spent(self.run):
            bound, _, node, state = heapq.heappop(leaves)
            self.incumbent.round(self.demand, state, self.run)
            if self.nodes >= next_recombination:
                next_recombination = 1.5 * self.nodes
                self.incumbent.recombine(self.demand, state, self.run)
            states = self._expand(node, state)
            if not states:
                unsplit = min(unsplit, bound)
            for leaf, solved in zip(node.children or [node], states, strict=False):
                leaf.proof = solved.proof
                if solved.proof.bound < self.target():
                    heapq.heappush(leaves, (solved.proof.bound, next(serial), leaf, solved))
                else:
                    unsplit = min(unsplit, solved.proof.bound)
            self.on_bound(min(unsplit, leaves[0][0] if leaves else math.inf))

    def _expand(self, node: Node, state: DualState) -> list[DualState]:
        """Solve the node's two children, or the node itself further; nothing if it is stuck."""
        splits = []
        if self._spent(state) and len(state.bonuses) < DEEPEST:
            splits = candidate_splits(self.demand, state)
        if splits:
            node.split = splits[0]
            states = [self._child(state, node.split, sign) for sign in (-1, 1)]
            node.children = tuple(Node(child.proof) for child in states)
            self.nodes += 2
        elif self._exhausted(state):
            return []
        else:
            states = [state]
        # Siblings take a thread each, so their pricing takes none.
        alone = self.run.part(threads=1)
        allowance = self.budget.rounds / len(states)
        solved = self.run.map(lambda start: self._solve(start, allowance, alone), states)
        self.budget.rounds -= max(1, sum(s.rounds for s in solved) - sum(s.rounds for s in states))
        return solved

    def _solve(self, state: DualState, allowance: float, run: Run) -> DualState:
        for done in itertools.count(1):
            state = improve(self.demand, state, self.incumbent.cost, self.finest, run)
            closed = state.proof.bound >= self.target()
            if closed or self._spent(state) or done >= allowance or run.stop_reason():
                break
        return state

    def _child(self, state: DualState, split: Split, sign: int) -> DualState:
        """Start from the parent's multipliers and proof, with no bonus for the new region."""
        shortfall = 1 - state.proof.bound / self.incumbent.cost
        return replace(
            state,
            regions=state.regions.adding(split.low, split.high, split.count + (sign > 0), sign),
            bonuses=np.append(state.bonuses, 0.0),
            proof=replace(state.proof, bonuses=np.append(state.proof.bonuses, 0.0)),
            smoothing=max(min(shortfall, 2e-3), state.smoothing),
            strides=np.append(state.strides, 1.0),
            calm=False,
            rounds=0,
            coarser_bound=state.proof.bound,
        )

    def _lagging(self, state: DualState) -> bool:
        """Whether the bound is further from the target than smoothing explains."""
        return self.target() - state.proof.bound > 0.7 * state.smoothing * self.incumbent.cost

    def _exhausted(self, state: DualState) -> bool:
        return (state.calm and state.smoothing <= self.finest) or state.rounds >= MOST_ROUNDS

    def _spent(self, state: DualState) -> bool:
        """Whether more rounds at this node cannot close it."""
        clear = state.calm and state.smoothing <= BRANCHING_SMOOTHING
        bound = state.proof.bound
        stalled = bound - state.coarser_bound < 0.3 * (self.target() - bound)
        return self._exhausted(state) or (clear and stalled and self._lagging(state))
