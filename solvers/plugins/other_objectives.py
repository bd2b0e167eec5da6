"""Solve a model that `mip_model` built for another objective or cost, through the library.

At sites such a model is linear, so with added rows it is read as a modeller's own would be.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mflp_models.errors import InputError
from mflp_models.features import AT_SITES, in_words
from mflp_models.formulations.objectives import ObjectiveBlueprint
from mflp_models.formulations.skeleton import paired
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..core.run import Run
from ..methods.table import METHODS
from ..results.result import Result
from .additions import Additions
from .checking import checked_objective
from .outcome import ModelOutcome
from .request import Request
from .textbook.solving import solve_textbook_model

_FLAT_MAP = "The model measures on a flat map, so the proof on the sphere is not one for it."
_NOT_FOUND = "No solution was found, and none was ruled out. Nothing was loaded."


def solve_other_objective(
    model: Any, blueprint: ObjectiveBlueprint, request: Request
) -> ModelOutcome:
    """Return values that the model itself has been checked with, or say why there are none."""
    instance = _with_present_weights(model, blueprint.instance)
    if added := _changed_parts(model, blueprint, instance):
        if instance.at_sites and model.component("U") is not None:
            return solve_textbook_model(model, request)
        raise InputError(
            f"{added[0].name} was added or changed, but with "
            f"{in_words(instance.features - AT_SITES)} mflp's solvers take "
            f"{'a model without U' if instance.at_sites else 'a model of centres anywhere'} only "
            "as mip_model built it; use a general solver, or change the Instance"
        )
    if request.method is None and METHODS[request.method_for(instance)].lack(instance):
        request = replace(request, method="search")
    is_map = instance.on_globe and not instance.at_sites
    widened = None if is_map or not request.proves else _widened(instance, blueprint.error)
    with Run(request.options).active() as run:
        start = _start(model, instance) if request.warmstart else None
        result = request.solve(instance, run.part(share=0.5 if widened else 1), start, guess=False)
        proof = request.solve(widened, run, _centers(result), guess=False) if widened else result
    outcome = ModelOutcome(result.stop_reason, result=result, notes=list(result.notes))
    if result.has_solution:
        _load(outcome, model, blueprint, result)
    if is_map and (request.proves or result.status == "infeasible"):
        outcome.notes.append(_FLAT_MAP)
    elif proof.status == "infeasible" and (
        widened or not blueprint.error or not _has_reach(instance)
    ):
        outcome.verdict = "infeasible"
        outcome.notes.append(proof.reason or "")
    elif request.proves and proof.lower_bound is not None:
        outcome.bound = proof.lower_bound * _understated(blueprint)
        outcome.check_bound()
    if outcome.values is None and not outcome.verdict:
        outcome.notes.append(_NOT_FOUND)
    return outcome


def _changed_parts(model: Any, blueprint: ObjectiveBlueprint, instance: Instance) -> list[Any]:
    """Return the parts that keep the model from stating `instance`."""
    additions = Additions.of(model, blueprint, blueprint.built(pyo.Var))
    fixed = _fixed_as_built(model, instance)
    added = [*additions.constraints, *additions.variables]
    added += [one for one in additions.narrowed if one not in fixed]
    added += [one for one, value in fixed.items() if not one.fixed or one.value != value]
    added += [additions.objective] * additions.has_new_objective(blueprint)
    # The row of `min_covered` keeps the weights that it was built with.
    is_reweighted = instance is not blueprint.instance
    return added + [model.weight] * (is_reweighted and instance.min_covered is not None)


def _with_present_weights(model: Any, instance: Instance) -> Instance:
    weights = np.array([weight.value for weight in model.weight.values()], dtype=float)
    if np.array_equal(weights, instance.weights):
        return instance
    has_loads = instance.features & {"capacity", "min_load"}
    return instance.replace(weights=weights, loads=instance.loads if has_loads else None)


def _fixed_as_built(model: Any, instance: Instance) -> pyo.ComponentMap:
    """Return the variables that state the existing centres, with their values."""
    if instance.at_sites:
        return pyo.ComponentMap((model.open[site], 1) for site in instance.existing_sites.tolist())
    fixed = pyo.ComponentMap(paired(model.V, instance.existing))
    if instance.objective == "count":
        fixed.update((model.open[i], 1) for i in range(max(len(instance.existing), 1)))
    return fixed


def _has_reach(instance: Instance) -> bool:
    return instance.max_distance is not None or bool(
        instance.radius is not None
        and (instance.min_covered or instance.objective in ("cover", "count"))
    )


def _widened(instance: Instance, error: float) -> Instance | None:
    """Return the problem that a cone which understates distances lets the model solve, if other."""
    if not error or not _has_reach(instance):
        return None
    lengths = {name: getattr(instance, name) for name in ("radius", "max_distance")}
    factor = (1 + 1e-8) / (1 - error)
    return instance.replace(
        **{name: length and length * factor for name, length in lengths.items()}
    )


def _understated(blueprint: ObjectiveBlueprint) -> float:
    """Return the least share of a solution's true cost that the model's objective can be."""
    instance = blueprint.instance
    return (
        1.0 if instance.objective in ("cover", "count") else (1 - blueprint.error) ** instance.power
    )


def _centers(result: Result) -> Any:
    return result.centers if result.has_solution else None


def _start(model: Any, instance: Instance) -> Any:
    """Return the open sites or the centres that the model holds, or None if it holds none."""
    openings = model.component("open")
    opened = [i for i in model.centers if openings is None or (openings[i].value or 0) > 0.5]
    if instance.at_sites:
        return np.array(opened) if len(opened) > len(instance.existing) else None
    centers = np.array([[one.value for one in model.V[i, :]] for i in opened], dtype=float)
    return None if np.isnan(centers).any() else centers


def _load(outcome: ModelOutcome, model: Any, blueprint: ObjectiveBlueprint, result: Result) -> None:
    solution = Solution.scored(
        result.instance, result.centers, sites=result.sites, allocation=result.shares
    )
    pairs = blueprint.values(model, solution)
    values = pyo.ComponentMap((one, one.value if one.fixed else value) for one, value in pairs)
    objective, broken = checked_objective(model, values)
    if broken:
        outcome.notes.append(f"The best solution found breaks {broken} by more than rounding.")
    else:
        outcome.values, outcome.objective, outcome.cost = values, objective, result.cost
