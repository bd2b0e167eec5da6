"""The MIPs for centres anywhere under other objectives and costs.

`span[i, j]` is at least the distance from centre i to point j. Each rule that only holds for some
pairs is a binary variable and a big M on the span.
"""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats
from ..instance import Instance
from ..solution import Solution
from .anywhere import add_offsets, add_scaled_centers
from .cones import add_norms, cone_values
from .inbound import add_inbound_block, inbound_values, leg_of_each_point
from .mip_blueprint import MipBlueprint
from .mip_size import nonlinear_part
from .objectives import (
    ObjectiveBlueprint,
    add_service_level,
    leave_out_cost,
    left_out_values,
    share_domain,
)
from .skeleton import Values, assignment_model, left_out, linear, paired

logger = logging.getLogger("mflp")


@dataclass(eq=False)
class AnywhereObjectiveBlueprint(ObjectiveBlueprint):
    """The model of this module, with its scales and its box."""

    frame: MipBlueprint

    @property
    def error(self) -> float:
        """The largest share of a distance by which the cone can understate it."""
        return self.frame.error

    def values(self, model: Any, solution: Solution) -> Values:
        """Yield each variable with its value at a solution. A spare centre repeats the first."""
        return self.values_at(model, solution.centers, solution.shares.toarray().T)

    def values_at(self, model: Any, centers: Floats, shares: Floats) -> Values:
        """Do the same for these centres, and a row of shares for each."""
        instance, frame = self.instance, self.frame
        is_open = np.arange(instance.most_centers) < len(centers)
        shares = np.pad(shares, ((0, len(is_open) - len(centers)), (0, 0)))
        centers = frame.confined(centers)[np.arange(len(is_open)) * is_open]
        offsets = frame.offsets(centers)
        spans = np.linalg.norm(offsets, instance.norm, axis=-1)
        within = is_open[:, None] & (spans <= frame.limits(instance.radius) * (1 + 1e-9))
        shares *= within | (not instance.uncovered_are_free)
        yield from left_out_values(model, shares.sum(axis=0))
        arrays = {
            **{"V": centers, "X": frame.scaled(centers), "Z": offsets, "span": spans, "U": shares},
            **{"open": is_open, "serves": shares > 0, "covers": within, "covered": shares * within},
            "reaches": is_open[:, None]
            & (spans <= frame.limits(instance.max_distance) * (1 + 1e-9)),
            "T": (shares * spans).sum(axis=0),
        }
        for name, array in arrays.items():
            if (variable := model.component(name)) is not None:
                yield from paired(variable, array)
        if instance.objective == "longest":
            yield model.longest, float(spans[shares > 0].max())
        if frame.folds:
            yield from cone_values(model.cone, offsets)
        if instance.suppliers is not None:
            yield from inbound_values(model.inbound, frame, centers, shares)


def anywhere_objective_model(frame: MipBlueprint) -> Any:
    """Build the model that docs/formulations.md describes."""
    instance = frame.instance
    if part := nonlinear_part(instance):
        logger.warning(
            "This model is not linear, because of %s. mflp's own solvers and a solver for "
            "nonlinear MIPs, such as SCIP, take it; HiGHS does not. With sites it is linear.",
            part,
        )
    model = assignment_model(instance, share_domain(instance))
    add_scaled_centers(model, frame)
    _add_spans(model, frame)
    if instance.objective == "count":
        _add_openings(model, instance)
    _add_distance_rules(model, frame)
    model.objective = pyo.Objective(expr=_objective(model, frame))
    AnywhereObjectiveBlueprint(instance, frame).attach(model)
    return model


def _add_spans(model: Any, frame: MipBlueprint) -> None:
    pairs, norm = (model.centers, model.points), frame.instance.norm
    model.span = pyo.Var(*pairs, domain=pyo.NonNegativeReals)
    add_offsets(model, frame, of_each_pair=True)
    add_norms(model, model.span, pairs, norm, frame.folds)


def _add_openings(model: Any, instance: Instance) -> None:
    """Add the rows on `open[i]`. The new centres are alike, so they open in order."""
    existing = len(instance.existing)
    model.only_if_open = pyo.Constraint(model.centers, model.points)
    model.symmetry = pyo.Constraint(model.centers)
    for i in model.centers:
        if i < max(existing, 1):
            model.open[i].fix(1)
        elif i > existing:
            model.symmetry[i] = model.open[i] <= model.open[i - 1]
    for (i, j), share in model.U.items():
        model.only_if_open[i, j] = share <= model.open[i]


def _add_distance_rules(model: Any, frame: MipBlueprint) -> None:
    instance, pairs = frame.instance, (model.centers, model.points)
    limit, radius = frame.limits(instance.max_distance), frame.limits(instance.radius)
    only_covers = instance.uncovered_are_free or instance.must_cover_all
    serving_limit = np.minimum(limit, radius) if only_covers else limit
    if np.isfinite(serving_limit).any():
        model.limit = _span_rows(model, frame, _serves(model), serving_limit)
    if instance.uncovered_are_free and instance.max_distance is not None:
        model.reaches = pyo.Var(*pairs, domain=pyo.Binary)
        model.within_reach = _span_rows(model, frame, model.reaches, limit)
        model.reached = pyo.Constraint(model.points)
        for j in model.points:
            model.reached[j] = sum(model.reaches[:, j]) >= 1
        if instance.objective == "count":
            model.reaches_if_open = pyo.Constraint(*pairs)
            for (i, j), reaches in model.reaches.items():
                model.reaches_if_open[i, j] = reaches <= model.open[i]
    if instance.min_covered is not None and only_covers:
        add_service_level(model, instance, [1 - sum(left_out(model, j)) for j in model.points])
    elif instance.min_covered is not None:
        model.covers = pyo.Var(*pairs, domain=pyo.Binary)
        model.covered = pyo.Var(*pairs, domain=pyo.UnitInterval)
        model.within_radius = _span_rows(model, frame, model.covers, radius)
        model.covered_share = pyo.ConstraintList()
        for pair, covered in model.covered.items():
            model.covered_share.add(covered <= model.covers[pair])
            model.covered_share.add(covered <= model.U[pair])
        add_service_level(model, instance, [sum(model.covered[:, j]) for j in model.points])


def _serves(model: Any) -> Any:
    """Return binary variables that are 1 for each pair with any share."""
    if model.U[0, 0].is_binary():
        return model.U
    if model.component("serves") is None:
        model.serves = pyo.Var(model.centers, model.points, domain=pyo.Binary)
        model.served = pyo.Constraint(model.centers, model.points)
        for pair, share in model.U.items():
            model.served[pair] = share <= model.serves[pair]
    return model.serves


def _span_rows(model: Any, frame: MipBlueprint, switches: Any, most: Floats | list[Any]) -> Any:
    """Return rows that hold a pair's span to its point's `most` wherever its switch is 1."""
    farthest, rows = frame.farthest().tolist(), {}
    for (i, j), switch in switches.items():
        end = float(min(most[j], farthest[j])) if isinstance(most, np.ndarray) else most[j]
        big_m = farthest[j] - (end if isinstance(end, float) else 0.0)
        rows[i, j] = linear((1.0, model.span[i, j]), (big_m, switch)) <= end + big_m
    return pyo.Constraint(model.centers, model.points, rule=rows)


def _objective(model: Any, frame: MipBlueprint) -> Any:
    instance, length = frame.instance, frame.length
    if instance.objective == "count":
        return sum(model.open.values())
    if instance.objective == "cover":
        return leave_out_cost(model, instance)
    if instance.objective == "longest":
        model.longest = pyo.Var(domain=pyo.NonNegativeReals)
        model.trip = _span_rows(model, frame, _serves(model), [model.longest] * instance.n)
        return length * model.longest
    if model.U[0, 0].is_binary():
        model.T = pyo.Var(model.points, domain=pyo.NonNegativeReals)
        model.trip = _span_rows(model, frame, model.U, list(model.T.values()))
        distances = {j: length * span for j, span in model.T.items()}
        model.distance = pyo.Expression(model.points, initialize=distances)
        trips = [distance**instance.power for distance in distances.values()]
    else:
        trips = [
            sum(
                model.U[i, j] * (length * model.span[i, j]) ** instance.power for i in model.centers
            )
            for j in model.points
        ]
    if instance.suppliers is not None:
        add_inbound_block(model, frame)
        legs, rate = leg_of_each_point(model, frame), instance.inbound_rate * length
        trips = [trip + rate * leg for trip, leg in zip(trips, legs, strict=True)]
    cost = sum(model.weight[j] * trip for j, trip in enumerate(trips))
    return cost + leave_out_cost(model, instance)
