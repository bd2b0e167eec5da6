"""The legs from suppliers to centres that stand anywhere, in linear constraints.

A centre chooses a supplier as a point chooses a centre, and `leg[i]` is at least the distance to
that one. Since a leg only costs, the choice falls on the nearest.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats
from .cones import add_norms, cone_values
from .flat_map import unit_lengths
from .mip_blueprint import MipBlueprint
from .skeleton import Values, linear, paired, total


def add_inbound_block(model: Any, frame: MipBlueprint) -> None:
    """Add `model.inbound`, whose `leg[i]` is in the units of T."""
    places, stretch = (array.tolist() for array in scaled_suppliers(frame))
    block = model.inbound = pyo.Block()
    block.suppliers = pyo.RangeSet(0, len(places) - 1)
    block.axes = pyo.SetOf(model.axes)
    block.fed_from = pyo.Var(model.centers, block.suppliers, domain=pyo.Binary)
    block.leg = pyo.Var(model.centers, domain=pyo.NonNegativeReals)
    block.Z = pyo.Var(model.centers, model.axes, domain=pyo.NonNegativeReals)
    block.one_supplier = pyo.Constraint(model.centers)
    block.offset = pyo.Constraint(model.centers, block.suppliers, model.axes, [1, -1])
    for i in model.centers:
        block.one_supplier[i] = total(block.fed_from[i, :]) == 1
    for i, s, c, sign in block.offset.index_set():
        center, slope = model.X[i, c], sign * stretch[s][c]
        edge = center.ub if sign > 0 else center.lb
        big_m = slope * (edge - places[s][c])
        terms = (slope, center), (-1.0, block.Z[i, c]), (big_m, block.fed_from[i, s])
        block.offset[i, s, c, sign] = linear(*terms) <= slope * places[s][c] + big_m
    add_norms(block, block.leg, (model.centers,), frame.instance.norm, frame.folds)


def leg_of_each_point(model: Any, frame: MipBlueprint) -> list[Any]:
    """Return the leg that each point's weight travels. With shared points it is not linear."""
    block = model.inbound
    if not model.U[0, 0].is_binary():
        return [sum(model.U[i, j] * block.leg[i] for i in model.centers) for j in model.points]
    places, stretch = scaled_suppliers(frame)
    low, high = frame.scaled(frame.low), frame.scaled(frame.high)
    sides = np.maximum(places - low, high - places) * stretch
    big_m = float(np.linalg.norm(sides, frame.instance.norm, axis=-1).min())
    block.T = pyo.Var(model.points, domain=pyo.NonNegativeReals)
    block.carried = pyo.Constraint(model.centers, model.points)
    for (i, j), share in model.U.items():
        excess = (1.0, block.leg[i]), (-1.0, block.T[j])
        block.carried[i, j] = linear(*excess, (big_m, share)) <= big_m
    return list(block.T.values())


def inbound_values(block: Any, frame: MipBlueprint, centers: Floats, shares: Floats) -> Values:
    """Yield each variable of the block with its value, for shares that are k by n."""
    places, stretch = scaled_suppliers(frame)
    offsets = np.abs(frame.scaled(centers)[:, None] - places) * stretch
    legs = np.linalg.norm(offsets, frame.instance.norm, axis=-1)
    nearest = legs.argmin(axis=1)
    offsets, legs = offsets[range(len(centers)), nearest], legs.min(axis=1)
    yield from paired(block.fed_from, nearest[:, None] == np.arange(len(places)))
    yield from paired(block.Z, offsets)
    yield from paired(block.leg, legs)
    if block.component("T") is not None:
        yield from paired(block.T, legs @ shares)
    if frame.folds:
        yield from cone_values(block.cone, offsets)


def scaled_suppliers(frame: MipBlueprint) -> tuple[Floats, Floats]:
    """Return them as X is scaled, and at each a unit of X along each axis, in units of T."""
    instance = frame.instance
    assert instance.suppliers is not None
    units = unit_lengths(instance, instance.suppliers)
    return frame.scaled(instance.suppliers), units * (frame.scale / frame.length)
