"""Constraints that bound a variable t below by the length of a vector z ≥ 0.

The linear ones imply t ≥ (1 − accuracy)·‖z‖ and are implied by t ≥ ‖z‖. They are the lifted
polyhedral cone of Ben-Tal and Nemirovski. A plane vector lies in a wedge of angle π/2. Turning it
back by half that angle and folding it over the first axis keeps its length and halves the wedge.
After a few folds it lies along the axis, so its first coordinate is nearly its length. In more
dimensions, coordinates are merged two at a time, as in a knockout tournament.
"""

import itertools
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats
from .mip_size import turn_angle
from .skeleton import Values, as_grid, linear


def add_norms(model: Any, length: Any, sets: tuple[Any, ...], norm: float, folds: int) -> None:
    """As `add_cones`, for any norm. The norms 1 and infinity are exactly linear."""
    if norm == 2:
        add_cones(model, length, sets, folds)
        return
    indices = list(itertools.product(*sets))
    if norm == math.inf or len(model.axes) == 1:
        model.cone = pyo.Constraint(*sets, model.axes)
        for index, c in itertools.product(indices, model.axes):
            model.cone[(*index, c)] = model.Z[(*index, c)] <= length[index]
        return
    model.cone = pyo.Constraint(*sets)
    for index in indices:
        legs = (model.Z[(*index, c)] for c in model.axes)
        model.cone[index] = sum(leg**norm for leg in legs) <= length[index] ** norm


def add_cones(model: Any, length: Any, sets: tuple[Any, ...], folds: int) -> None:
    """Add `model.cone`, which bounds each `length[index]` below by the length of Z[index, :].

    An index has a member of each of `sets`. Without folds, the cone is the true one.
    """
    indices = list(itertools.product(*sets))
    vectors = as_grid(model.Z, len(indices), -1).tolist()
    if not folds:
        model.cone = pyo.Constraint(*sets)
        for index, vector in zip(indices, vectors, strict=True):
            model.cone[index] = sum(leg**2 for leg in vector) <= length[index] ** 2
        return
    cone = model.cone = pyo.Block()
    cone.merges = pyo.RangeSet(0, len(model.axes) - 2)
    cone.folds = pyo.RangeSet(0, folds - 1)
    steps = (*sets, cone.merges, cone.folds)
    cone.along = pyo.Var(*steps, domain=pyo.NonNegativeReals)
    cone.across = pyo.Var(*steps, domain=pyo.NonNegativeReals)
    cone.turn = pyo.Constraint(*steps)
    cone.fold = pyo.Constraint(*steps, [1, -1])
    cone.length = pyo.Constraint(*sets)
    *turns, (last_cos, last_sin) = map(_cos_sin, range(folds + 1))
    turned = zip(cone.along.values(), cone.across.values(), strict=True)
    for index, vector in zip(indices, vectors, strict=True):
        legs: list[list[tuple[float, Any]]] = [[(1.0, leg)] for leg in vector]
        for merge in range(len(vector) - 1):
            x, y = legs.pop(0), legs.pop(0)
            for fold, (cos, sin) in enumerate(turns):
                step, (along, across) = (*index, merge, fold), next(turned)
                cone.turn[step] = linear((-1.0, along), *_sum(cos, x, sin, y)) == 0
                for sign in (1, -1):
                    excess = linear((-1.0, across), *_sum(-sign * sin, x, sign * cos, y))
                    cone.fold[(*step, sign)] = excess <= 0
                x, y = [(1.0, along)], [(1.0, across)]
            legs.append(_sum(last_cos, x, last_sin, y))
        cone.length[index] = linear((-1.0, length[index]), *legs[0]) <= 0


def cone_values(cone: Any, offsets: Floats) -> Values:
    """Yield each variable of a linear cone with its value when Z is `offsets`."""
    legs = list(offsets.reshape(-1, offsets.shape[-1]).T)
    along, across = np.empty((2, len(legs[0]), len(cone.merges), len(cone.folds)))
    for merge in cone.merges:
        x, y = legs.pop(0), legs.pop(0)
        for fold in cone.folds:
            cos, sin = _cos_sin(fold)
            x, y = cos * x + sin * y, abs(cos * y - sin * x)
            along[:, merge, fold], across[:, merge, fold] = x, y
        cos, sin = _cos_sin(len(cone.folds))
        legs.append(cos * x + sin * y)
    yield from zip(cone.along.values(), along.ravel().tolist(), strict=True)
    yield from zip(cone.across.values(), across.ravel().tolist(), strict=True)


def _cos_sin(fold: int) -> tuple[float, float]:
    return math.cos(turn_angle(fold)), math.sin(turn_angle(fold))


def _sum(a: float, x: list[Any], b: float, y: list[Any]) -> list[tuple[float, Any]]:
    """Return the terms of a·x + b·y, where x and y are lists of terms."""
    return [(a * c, v) for c, v in x] + [(b * c, v) for c, v in y]
