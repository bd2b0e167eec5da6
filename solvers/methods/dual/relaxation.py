"""What the round and the tree ask of a kind of problem."""

import math
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Protocol

from mflp_models.geometry import Floats

from ...core.run import Run
from .ascent import SmoothedFunction
from .state import Columns, DualState, Inherited, Proof, Split


class Pool(NamedTuple):
    """The columns of one round, and the smoothed dual function over them."""

    columns: Columns  # read again after pricing, so a row may carry numbers to the next round
    function: SmoothedFunction
    pairs: int  # of a column and a point: the work of one evaluation


class Trial(NamedTuple):
    """Where an ascent ended, for pricing to judge."""

    state: DualState  # with the new variables and smoothing, and the pool's openings
    pool: Pool
    temperature: float
    ascended: bool  # false if only a proof of the given multipliers is wanted
    pressed: bool  # whether the ascent would have gone much further but for its box
    target: float  # the bound that closes the node


class Priced(NamedTuple, Generic[Inherited]):
    """What pricing found. A *margin* is a column's gain less what opens one in the pool."""

    proof: Proof | None  # None if this round proves nothing
    margins: Floats  # of the pool's columns; −inf drops one for certain
    added: Columns  # new columns for the pool, the best first
    best_margin: float  # of the columns outside the pool
    inherited: Inherited | None = None  # replaces the state's, unless it is None


class Relaxation(Protocol):
    """A problem's Lagrangian dual. Two threads may call it at once, for different nodes."""

    caps: Floats  # the most that each multiplier may be, or infinity
    least_multipliers: Floats | float = 0.0  # −inf where a least load may make one negative
    center_count: int  # the centres to place; about as many, if their number is free
    most_cost: float = math.inf  # a bound above this proves that a node has no solution
    rough_cost: float = 1.0  # stands in for the cost as a scale, until there is a solution
    probes: int = 1  # how many of the first splits to try before one is chosen
    pressing_slope: float = 0.05  # with more, a variable at its box's side gets a wider box
    fast_cooling: bool = False  # cool twice as fast while only smoothing keeps the gap open

    def caps_at(self, state: DualState) -> Floats:
        """Return the caps at one node, whose branches may have lifted some."""
        return self.caps

    def least_scales(self, cost: float) -> Floats:
        """Return a positive size for each multiplier, for use while its own is smaller."""

    def pool(
        self, state: DualState, reach: Floats, widths: Floats, temperature: float, run: Run
    ) -> Pool:
        """Smooth the dual over the state's columns, or as many of the first as fit in memory.

        Point j never pays more than `reach[j]` in this round. `widths` has each multiplier's
        hinge's half-width, and then a number for each branch.
        """

    def price(self, trial: Trial, run: Run) -> Priced | None:
        """Look at every column there is. Return None if the run stops first."""

    def splits(self, state: DualState) -> Sequence[Split]:
        """Return regions that hold a fractional number of centres, the most promising first."""

    def branching_smoothing(self, state: DualState, gap: float) -> float:
        """Return the most smoothing at which a node with this gap may be split."""
        return 5e-4  # with more, the fractional solution is too vague to read

    def restart_smoothing(self, gap: float) -> float:
        """Return the least smoothing that the children of a node with this gap start with."""
        return min(gap, 2e-3)

    def tightened(self, state: DualState) -> DualState:
        """Add cuts at the root, if there are any. Each has a multiplier, after the points' own."""
        return state

    def leaf_fields(self, proof: Proof) -> dict[str, Any]:
        """Return what a certificate's leaf must say of any multipliers after the points' own."""
        return {}

    def narrowed(self, child: DualState) -> DualState:
        """Adapt a child's first state to its last branch, if a dual value alone does not do."""
        return child


class Incumbent(Protocol):
    """The best solution so far, and the ways in which the tree asks for a better one."""

    @property
    def cost(self) -> float:
        """Its cost in the relaxation's units, or infinity if there is none yet."""

    def round(self, state: DualState, run: Run) -> None:
        """Try a quick rounding of a fractional solution. This is asked at every node."""

    def recombine(self, state: DualState, run: Run) -> None:
        """Try harder with a fractional solution's columns. This is asked ever more rarely."""

    def search(self, run: Run) -> None:
        """Search on without the dual. This is asked once, before branching."""
