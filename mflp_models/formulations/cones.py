"""Linear constraints that imply t ≥ (1 − accuracy)·‖z‖ and are implied by t ≥ ‖z‖, for z ≥ 0.

This is the lifted polyhedral cone of Ben-Tal and Nemirovski. A plane vector lies in a wedge of
angle π/2. Turning it back by half that angle and folding it over the first axis keeps its length
and halves the wedge. After a few folds it lies along the axis, so its first coordinate is nearly
its length. In more dimensions, coordinates are merged two at a time, as in a knockout tournament.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from ..geometry import Floats
from .mip_size import turn_angle


def add_polyhedral_cones(model: Any, folds: int) -> None:
    """Add the block `model.cone`, which bounds each T[j] below by about the length of Z[j, :]."""
    cone = model.cone = pyo.Block()
    cone.merges = pyo.RangeSet(0, len(model.axes) - 2)
    cone.folds = pyo.RangeSet(0, folds - 1)
    steps = (model.points, cone.merges, cone.folds)
    cone.along = pyo.Var(*steps, domain=pyo.NonNegativeReals)
    cone.across = pyo.Var(*steps, domain=pyo.NonNegativeReals)
    cone.turn = pyo.Constraint(*steps)
    cone.fold = pyo.Constraint(*steps, [1, -1])
    cone.length = pyo.Constraint(model.points)
    for j in model.points:
        legs = [model.Z[j, c] for c in model.axes]
        for merge in cone.merges:
            x, y = legs.pop(0), legs.pop(0)
            for fold in cone.folds:
                turned_x, turned_y = _turned(x, y, fold)
                x, y = cone.along[j, merge, fold], cone.across[j, merge, fold]
                cone.turn[j, merge, fold] = x == turned_x
                cone.fold[j, merge, fold, 1] = y >= turned_y
                cone.fold[j, merge, fold, -1] = y >= -turned_y
            legs.append(_turned(x, y, folds)[0])
        cone.length[j] = model.T[j] >= legs[0]


def cone_values(cone: Any, offsets: Floats) -> Iterator[tuple[Any, float]]:
    """Yield each variable of the block with its value when Z is `offsets`."""
    legs: list[Any] = list(offsets.T)
    for merge in cone.merges:
        x, y = legs.pop(0), legs.pop(0)
        for fold in cone.folds:
            x, y = _turned(x, y, fold)
            y = abs(y)
            for j in range(len(offsets)):
                yield cone.along[j, merge, fold], float(x[j])
                yield cone.across[j, merge, fold], float(y[j])
        legs.append(_turned(x, y, len(cone.folds))[0])


def _turned(x: Any, y: Any, fold: int) -> Sequence[Any]:
    cos, sin = math.cos(turn_angle(fold)), math.sin(turn_angle(fold))
    return cos * x + sin * y, cos * y - sin * x
