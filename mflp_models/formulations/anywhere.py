"""The variables and constraints of the MIP for centres anywhere."""

import itertools
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from .cones import add_cones
from .mip_blueprint import MipBlueprint
from .skeleton import as_grid, assignment_model, linear, total
from .split_shares import add_split_block


def anywhere_model(blueprint: MipBlueprint, pair_cuts: bool) -> Any:
    """Build the model that `mip_model` describes."""
    model = assignment_model(
        blueprint.instance, pyo.UnitInterval if blueprint.digits else pyo.Binary
    )
    add_scaled_centers(model, blueprint)
    model.T = pyo.Var(model.points, domain=pyo.NonNegativeReals)
    distances = {j: blueprint.length * model.T[j] for j in model.points}
    model.distance = pyo.Expression(model.points, initialize=distances)
    add_offsets(model, blueprint, of_each_pair=bool(blueprint.digits))
    if blueprint.digits:
        add_split_block(model, blueprint.digits, blueprint.farthest(), blueprint.limits())
        add_cones(model, model.split.span, (model.centers, model.points), blueprint.folds)
    else:
        add_cones(model, model.T, (model.points,), blueprint.folds)
        _add_limits(model, blueprint)
    if pair_cuts:
        _add_pair_cuts(model, blueprint)
    if blueprint.break_symmetry:
        _add_symmetry_breaking(model, blueprint)
    model.objective = pyo.Objective(
        expr=sum(model.weight[j] * blueprint.length * model.T[j] for j in model.points)
    )
    blueprint.attach(model)
    return model


def add_scaled_centers(model: Any, blueprint: MipBlueprint) -> None:
    """Add X, the centres in the blueprint's units and box."""
    # The box bounds X and not V: Pyomo drops the bounds of a fixed variable, and a centre fixed
    # outside the box must make the model infeasible, since no M would be large enough.
    box = blueprint.scaled(np.array([blueprint.low, blueprint.high])).T.tolist()
    origin, scale = blueprint.origin.tolist(), blueprint.scale
    unit = min(scale, 1.0)
    model.X = pyo.Var(model.centers, model.axes)
    model.scaling = pyo.Constraint(model.centers, model.axes)
    for (i, c), x in model.X.items():
        x.bounds = box[c]
        model.scaling[i, c] = model.V[i, c] / unit == origin[c] / unit + scale / unit * x


def add_offsets(model: Any, blueprint: MipBlueprint, of_each_pair: bool) -> None:
    """Make Z at least the distance along each axis from a point to its centre, or to each one."""
    instance = blueprint.instance
    k, (n, dimension) = len(model.centers), instance.points.shape
    sets = (model.centers, model.points) if of_each_pair else (model.points,)
    model.Z = pyo.Var(*sets, model.axes, domain=pyo.NonNegativeReals)
    model.offset = pyo.Constraint(model.centers, model.points, model.axes, [1, -1])
    offsets = np.broadcast_to(as_grid(model.Z, -1, n, dimension), (k, n, dimension)).tolist()
    shares = as_grid(model.U, k, n).tolist()
    points, stretch = blueprint.scaled(instance.points).tolist(), blueprint.stretch.tolist()
    for (i, c), center in model.X.items():
        for sign, edge in ((1, center.ub), (-1, center.lb)):
            for j in range(n):
                slope, offset = sign * stretch[j][c], offsets[i][j][c]
                terms, most = [(slope, center), (-1.0, offset)], slope * points[j][c]
                if not of_each_pair:
                    big_m = slope * (edge - points[j][c])
                    terms, most = [*terms, (big_m, shares[i][j])], most + big_m
                model.offset[i, j, c, sign] = linear(*terms) <= most


def _add_limits(model: Any, blueprint: MipBlueprint) -> None:
    if blueprint.instance.max_distance is not None:
        model.limit = pyo.Constraint(model.points)
        for j, limit in enumerate(blueprint.limits().tolist()):
            if math.isfinite(limit):
                model.limit[j] = model.T[j] <= limit


def _add_pair_cuts(model: Any, blueprint: MipBlueprint) -> None:
    """Two points that share a centre are together at least as far from it as from each other.

    With split points, T is a mean, and that holds for the smaller of their shares of the centre.
    """
    points, stretch = blueprint.scaled(blueprint.instance.points), blueprint.stretch
    model.pairs = pyo.Set(initialize=list(itertools.combinations(model.points, 2)), dimen=2)
    model.pair_cut = pyo.Constraint(model.centers, model.pairs)
    shares = as_grid(model.U, len(model.centers), -1).tolist()
    for j, other in model.pairs:
        apart = math.hypot(*(points[j] - points[other]) * np.minimum(stretch[j], stretch[other]))
        both = (-1.0, model.T[j]), (-1.0, model.T[other])
        for i, row in enumerate(shares):
            cut = linear((apart, row[j]), (apart, row[other]), *both)
            model.pair_cut[i, j, other] = cut <= apart


def _add_symmetry_breaking(model: Any, blueprint: MipBlueprint) -> None:
    """A new centre serves a point only if the last centre like it serves an earlier point.

    Split points have no first centre, so the centres are then ordered along the first axis.
    """
    pairs = (itertools.pairwise(group.tolist()) for group in blueprint.alike_centers())
    previous = {i: before for before, i in itertools.chain(*pairs)}
    if blueprint.digits:
        model.symmetry = pyo.Constraint(sorted(previous))
        for i, before in previous.items():
            model.symmetry[i] = model.X[before, 0] <= model.X[i, 0]
        return
    shares = as_grid(model.U, len(model.centers), -1)
    model.symmetry = pyo.Constraint(sorted(previous), model.points)
    for i, j in model.symmetry.index_set():
        model.symmetry[i, j] = shares[i, j] <= (total(shares[previous[i], :j]) if j else 0)
