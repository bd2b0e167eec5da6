"""Branch and bound on how many centres lie in a region."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ...core.proposal import StopReason
from ...core.run import Run
from .probing import strongest
from .relaxation import Incumbent, Relaxation
from .rounds import Aim, improve
from .state import Branch, DualState, Proof, Split
from .tuning import (
    DEEPEST,
    MOST_ROUNDS,
    NODE_SMOOTHING,
    ROOT_SMOOTHING,
    ROUGH,
    ROUGH_ROUNDS,
    SMALLEST_GAP,
)


@dataclass(eq=False)
class Node:
    """All solutions that meet the branches above it."""

    proof: Proof
    split: Split | None = None
    children: tuple["Node", ...] = ()  # at most, then at least

    def bound(self) -> float:
        """Return the best bound proved on this node's solutions."""
        return max(self.proof.bound, min(map(Node.bound, self.children), default=-math.inf))


Leaf = tuple[Node, DualState]


@dataclass
class RoundsLeft:
    """The rounds that a run may still do, in all of its trees."""

    count: float

    @classmethod
    def of(cls, run: Run) -> "RoundsLeft":
        """Allow one round for each of the run's iterations."""
        return cls(run.options.iterations or math.inf)

    @contextmanager
    def at_most(self, count: float) -> Iterator["RoundsLeft"]:
        """Lend some of the rounds to a stage, and take back those that it leaves."""
        allowed = min(count, self.count)
        lent = RoundsLeft(allowed)
        yield lent
        if math.isfinite(allowed):
            self.count -= allowed - lent.count

    def stop_reason(self, run: Run) -> StopReason | None:
        """Return why no more rounds may begin, or None."""
        return run.stop_reason() or ("iteration_limit" if self.count <= 0 else None)


class Tree:
    """The search. At every moment `root.bound()` is valid, and the tree proves it."""

    def __init__(
        self,
        relaxation: Relaxation,
        incumbent: Incumbent,
        state: DualState,
        gap: float,
        rounds: RoundsLeft,
        on_bound: Callable[[float], None],
        run: Run,
    ) -> None:
        self.relaxation, self.incumbent, self.rounds, self.run = relaxation, incumbent, rounds, run
        self.on_bound = on_bound
        self.state = state  # the root's
        self.root = Node(state.proof)
        self.gap = max(gap, SMALLEST_GAP)
        self.finest = max(self.gap / 40, SMALLEST_GAP / 4)  # the least smoothing
        self.nodes = 1

    def solve(self) -> None:
        """Raise the bound until the gap closes, the rounds or time run out, or nothing helps."""
        self.solve_root()
        self.improve_incumbent()
        self.branch()

    def improve_incumbent(self) -> None:
        """Look for a better solution between the root and its first split."""
        if not self.run.stop_reason():  # within the gap, a better solution may still be near
            self.incumbent.round(self.state, self.run)
        if not self.done():
            self.incumbent.search(self.run)

    def target(self) -> float:
        """Return the bound that closes a node: near the incumbent, or above any solution's cost."""
        impossible = self.relaxation.most_cost * (1 + 1e-6) + 1e-300
        cost = self.incumbent.cost
        return cost * (1 - self.gap) if math.isfinite(cost) else impossible

    def aim(self, state: DualState) -> Aim:
        """Return what the next round at a node works towards."""
        cost = self.incumbent.cost
        if not math.isfinite(cost):
            cost = max(self.relaxation.rough_cost, state.proof.bound)
        return Aim(cost, self.finest, self.target())

    def done(self) -> bool:
        """Return whether the root's own proof closes the gap, or no more rounds may begin."""
        return self.root.proof.bound >= self.target() or bool(self.rounds.stop_reason(self.run))

    def advance(self, state: DualState) -> None:
        """Take a new state for the root, and count it as a round."""
        self.state, self.root.proof = state, state.proof
        self.rounds.count -= 1
        self.on_bound(state.proof.bound)

    def price_root(self) -> None:
        """Prove an early bound and fill a first pool, without an ascent."""
        self.advance(improve(self.relaxation, self.state, self.aim(self.state), self.run, steps=0))

    def solve_root_roughly(self) -> None:
        """Bring the root's multipliers near enough to start a costlier relaxation from them."""
        while not self.done() and self.state.smoothing > ROUGH and self.state.rounds < ROUGH_ROUNDS:
            self.advance(improve(self.relaxation, self.state, self.aim(self.state), self.run))

    def solve_root(self) -> None:
        """Raise the root's bound, and the incumbent with it, until only branching can help."""
        tried = math.inf
        while not self.done():
            state = improve(self.relaxation, self.state, self.aim(self.state), self.run)
            self.advance(state)
            if self.done():
                return
            if state.converged and state.smoothing < tried / 2 and self._lagging(state):
                tried = state.smoothing
                self.incumbent.round(state, self.run)
            if state.converged and self._lagging(state) and not self._cannot_rise(state):
                self.state = self.relaxation.tightened(state)
            if self.state is state and self.needs_branching(state) and not self.done():
                self.incumbent.recombine(state, self.run)
                if self.needs_branching(state):
                    return

    def branch(self, first: Sequence[Leaf] = ()) -> None:
        """Split the leaf of the least bound, again and again. `first` has all the leaves so far."""
        serial = itertools.count()
        first = first or [(self.root, self.state)]
        leaves = sorted((node.proof.bound, next(serial), node, state) for node, state in first)
        unsplit = math.inf  # the least bound of the leaves that left the heap
        next_recombination = 4.0
        while leaves and leaves[0][0] < self.target() and self.may_branch():
            bound, _, node, state = heapq.heappop(leaves)
            self.incumbent.round(state, self.run)
            if self.nodes >= next_recombination:
                next_recombination = 1.5 * self.nodes
                self.incumbent.recombine(state, self.run)
            states = self._expand(node, state) if bound < self.target() else []
            if not states:
                unsplit = min(unsplit, bound)
            for leaf, solved in zip(node.children or [node], states, strict=False):
                leaf.proof = solved.proof
                if solved.proof.bound < self.target():
                    heapq.heappush(leaves, (solved.proof.bound, next(serial), leaf, solved))
                else:
                    unsplit = min(unsplit, solved.proof.bound)
            self.on_bound(min(unsplit, leaves[0][0] if leaves else math.inf))

    def may_branch(self) -> bool:
        """Return whether another leaf may be expanded."""
        return not self.rounds.stop_reason(self.run)

    def _expand(self, node: Node, state: DualState) -> list[DualState]:
        """Solve the node's two children, or the node itself further; nothing if it is stuck."""
        can_split = self.needs_branching(state) and len(state.branches) < DEEPEST
        if splits := self.relaxation.splits(state) if can_split else ():
            node.split, states = self._split(state, splits[: self.relaxation.probes])
            node.children = tuple(Node(child.proof) for child in states)
            self.nodes += 2
        elif self._cannot_rise(state):
            return []
        else:
            states = [state]
        # Siblings take a thread each, so their pricing takes none.
        alone = self.run.part(threads=1)
        allowance = self.rounds.count / len(states)
        solved = self.run.map(lambda start: self._solve(start, allowance, alone), states)
        self.rounds.count -= max(1, sum(s.rounds for s in solved) - sum(s.rounds for s in states))
        return solved

    def _split(self, state: DualState, splits: Sequence[Split]) -> tuple[Split, list[DualState]]:
        """Choose one of the splits, and return its children's first states too."""
        smoothing = max(self.relaxation.restart_smoothing(self._shortfall(state)), state.smoothing)
        state = replace(state, smoothing=smoothing)
        if len(splits) == 1:
            return splits[0], [self.child(state, branch) for branch in splits[0].branches]
        split, ends = strongest(self.relaxation, state, splits, self.aim(state).cost, self.run)
        n = len(state.multipliers)
        return split, [
            replace(self.child(state, branch), multipliers=end[:n], branch_duals=end[n:])
            for branch, end in zip(split.branches, ends, strict=True)
        ]

    def _solve(self, state: DualState, allowance: float, run: Run) -> DualState:
        for done in itertools.count(1):
            state = improve(self.relaxation, state, self.aim(state), run)
            closed = state.proof.bound >= self.target()
            if closed or self.needs_branching(state) or done >= allowance or run.stop_reason():
                break
        return state

    def child(self, state: DualState, branch: Branch) -> DualState:
        """Start from the parent's multipliers and proof. The new branch's dual value is 0."""
        child = replace(
            state,
            branches=(*state.branches, branch),
            branch_duals=np.append(state.branch_duals, 0.0),
            proof=replace(state.proof, branch_duals=np.append(state.proof.branch_duals, 0.0)),
            strides=np.append(state.strides, 1.0),
            converged=False,
            rounds=0,
            coarser_bound=state.proof.bound,
        )
        return self.relaxation.narrowed(child)

    def _shortfall(self, state: DualState) -> float:
        """Return the node's gap to the incumbent, which is 1 without one."""
        cost = self.incumbent.cost
        return 1 - state.proof.bound / cost if cost > 0 else 0.0

    def _lagging(self, state: DualState) -> bool:
        """Whether the bound is further from the target than smoothing explains."""
        return self.target() - state.proof.bound > 0.7 * state.smoothing * self.aim(state).cost

    def _cannot_rise(self, state: DualState) -> bool:
        """Whether the node is solved at the finest smoothing, or has had all its rounds."""
        return (state.converged and state.smoothing <= self.finest) or state.rounds >= MOST_ROUNDS

    def needs_branching(self, state: DualState) -> bool:
        """Whether more rounds at this node cannot close it."""
        share = NODE_SMOOTHING if state.branches else ROOT_SMOOTHING
        gap = self._shortfall(state)
        fine = min(self.relaxation.branching_smoothing(state, gap), share * gap)
        clear = state.converged and state.smoothing <= fine
        bound = state.proof.bound
        stalled = bound - state.coarser_bound < 0.3 * (self.target() - bound)
        return self._cannot_rise(state) or (clear and stalled and self._lagging(state))
