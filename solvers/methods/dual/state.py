"""What the search for multipliers knows at one node of the tree.

A *column* is one way to place one centre, and a *region* is a set of columns. Only the relaxation
knows what either looks like. A *branch* bounds the number of centres in a region. It is relaxed
with a dual value, which every column in the region adds to its gain.
"""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats

from .tuning import FIRST_SMOOTHING

Columns = NDArray[Any]  # one entry or row for each column

# What a relaxation keeps of a node and hands to its children. The ascent and the tree only pass it
# on, so they leave the parameter out.
if TYPE_CHECKING:
    import typing_extensions

    Inherited = typing_extensions.TypeVar("Inherited", default=Any)
else:
    Inherited = TypeVar("Inherited")


@dataclass(frozen=True, eq=False)
class Split:
    """A region that holds either at most `count` centres, or at least one more."""

    region: Any
    count: int
    promise: float  # higher for a split that is likelier to raise the bound

    @property
    def branches(self) -> tuple["Branch", "Branch"]:
        """The two cases: at most, then at least."""
        return Branch(self.region, self.count, -1), Branch(self.region, self.count + 1, 1)


@dataclass(frozen=True, eq=False)
class Branch:
    """A region that holds at least (sign +1) or at most (sign −1) `count` centres."""

    region: Any
    count: int
    sign: int


@dataclass(frozen=True, eq=False)
class Proof:
    """Multipliers, each branch's dual value, and the bound that they prove."""

    multipliers: Floats
    branch_duals: Floats
    bound: float
    detail: Any = None  # whatever else the relaxation's certificate needs


@dataclass(frozen=True, eq=False)
class DualState(Generic[Inherited]):
    """Where the search for multipliers stands at one node."""

    branches: tuple[Branch, ...]  # root first
    multipliers: Floats
    branch_duals: Floats
    columns: Columns  # the pool
    openings: Floats  # the fractional solution: how much of a centre each column holds
    smoothing: float  # ε: about the share of the cost that smoothing gives away
    proof: Proof  # the best so far
    strides: Floats  # stretch the box around each variable that keeps pressing on it
    inherited: Inherited = field(default=cast(Any, None))  # None until the relaxation first sets it
    converged: bool = False  # whether the last round found little, at its smoothing
    rounds: int = 0
    coarser_bound: float = -math.inf  # the bound when the smoothing was last lowered

    @classmethod
    def at_root(cls, multipliers: Floats, columns: Columns) -> "DualState":
        """Start from these multipliers and a solution's columns, having proved only 0."""
        return cls(
            branches=(),
            multipliers=multipliers,
            branch_duals=np.empty(0),
            columns=columns,
            openings=np.ones(len(columns)),
            smoothing=FIRST_SMOOTHING,
            proof=Proof(np.zeros(len(multipliers)), np.empty(0), 0.0),
            strides=np.ones(len(multipliers)),
        )

    @property
    def counts(self) -> Floats:
        """Each branch's number of centres."""
        return np.array([branch.count for branch in self.branches], dtype=np.float64)
