"""What the modeller has added to a model or changed in it, and the refusal of anything else."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

import pyomo.environ as pyo

from mflp_models.errors import InputError
from mflp_models.formulations.blueprint import Blueprint, kind_of

_MOST_NAMED = 5
# Adding one of these changes nothing until a constraint or an objective uses it. A Boolean variable
# can only be used by a logical constraint, which is refused.
PASSIVE = (
    *(pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Block, pyo.BooleanVar),
)


def refuse(model: Any, faults: Iterable[str]) -> NoReturn:
    """Refuse a model, naming the first few faults."""
    faults = list(faults)
    more = "; and more" if len(faults) > _MOST_NAMED else ""
    raise InputError(
        f"mflp's solvers cannot honour model {model.name} as it stands: "
        f"{'; '.join(faults[:_MOST_NAMED])}{more}. They take linear rows, bounds and objective "
        "terms added to mip_model, and mflp_dca takes linear rows on U and V added to "
        "relaxation_model; for anything else use a general solver"
    )


@dataclass(eq=False)
class Additions:
    """The active parts that a model was not built with.

    Attributes:
        constraints, variables: the modeller's own.
        objective: the active objective, whoever wrote it.
        narrowed: built-in variables that are fixed or have other bounds.
    """

    constraints: list[Any] = field(default_factory=list)
    variables: list[Any] = field(default_factory=list)
    objective: Any = None
    narrowed: list[Any] = field(default_factory=list)

    def has_new_objective(self, blueprint: Blueprint) -> bool:
        """Tell whether the objective, or its sense, is not the one that was built."""
        return self.objective.expr is not blueprint.objective or not self.objective.is_minimizing()

    @classmethod
    def of(cls, model: Any, blueprint: Blueprint, open_to_change: list[Any]) -> "Additions":
        """Find the additions. Of the built-in variables, only `open_to_change` may be narrowed."""
        if changes := list(blueprint.changes(model)):
            refuse(model, [*changes, *cls()._collect(model, blueprint)])
        found = cls()
        faults = list(found._collect(model, blueprint))
        for component in blueprint.built(pyo.Var):
            is_open = any(component is one for one in open_to_change)
            faults += list(found._narrow(blueprint, component, is_open))[:1]
        faults += filter(None, map(unusable, [*found.narrowed, *found.variables]))
        if faults:
            refuse(model, faults)
        return found

    def _collect(self, model: Any, blueprint: Blueprint) -> Iterator[str]:
        # A `Reference` is one more name for entries that may be built in, or met elsewhere.
        built = {id(record.component) for record in blueprint.records}
        seen: set[int] = set()
        objectives: list[Any] = []
        lists = {
            pyo.Constraint: self.constraints,
            pyo.Var: self.variables,
            pyo.Objective: objectives,
        }
        for component in model.component_objects(active=True):
            if id(component) in built or component.ctype in PASSIVE:
                continue
            for entry in component.values():
                is_built = component.is_reference() and id(entry.parent_component()) in built
                if is_built or id(entry) in seen or not entry.active or entry.ctype in PASSIVE:
                    continue
                seen.add(id(entry))
                if entry.ctype not in lists:
                    yield f"{kind_of(entry)} {component.name} was added, and is not a linear row"
                    break
                lists[entry.ctype].append(entry)
        if len(objectives) != 1:
            names = " and ".join(objective.name for objective in objectives[:2])
            yield f"objectives {names} are both active" if names else "no objective is active"
        else:
            self.objective = objectives[0]

    def _narrow(self, blueprint: Blueprint, component: Any, is_open: bool) -> Iterator[str]:
        for variable, bounds, domain in blueprint.variables(component):
            if not variable.fixed and variable.domain is domain and variable.bounds == bounds:
                continue
            (low, high), (old_low, old_high) = interval(variable.bounds), interval(bounds)
            step = domain.get_interval()[2]
            same_kind = variable.is_integer() if step else variable.is_continuous()
            if not same_kind or low < old_low or high > old_high:
                yield f"the bounds or domain of variable {variable.name} changed"
            elif is_open:
                self.narrowed.append(variable)
            elif variable.fixed:
                yield f"variable {variable.name} is fixed, but is internal to the model"
            elif variable.bounds != bounds:
                yield f"the bounds of variable {variable.name} changed, but it is internal"


def foreign_part(model: Any) -> str | None:
    """Name an active part that rows and bounds do not state, such as an SOS or a disjunction."""
    for part in model.component_objects(active=True):
        is_taken = part.ctype in (*PASSIVE, pyo.Var, pyo.Constraint, pyo.Objective)
        if not is_taken and any(entry.active for entry in part.values()):
            return f"{kind_of(part)} {part.name} is not a linear row"
    return None


def interval(bounds: tuple[Any, Any]) -> tuple[float, float]:
    """Return Pyomo's bounds as two numbers."""
    low, high = bounds
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def unusable(variable: Any) -> str | None:
    """Say what is wrong with a variable, if anything is."""
    if not variable.fixed:
        usable = variable.is_continuous() or variable.is_integer()
        return None if usable else f"variable {variable.name} is neither continuous nor integer"
    value, (low, high) = variable.value, interval(variable.bounds)
    if value is None or not math.isfinite(value):
        return f"{variable.name} is fixed without a finite value"
    slack = 1e-6 + 1e-12 * abs(value)  # as a value from another solver may be off by
    if not low - slack <= value <= high + slack or (
        variable.is_integer() and abs(value - round(value)) > slack
    ):
        return f"{variable.name} is fixed at {value}, outside its bounds or domain"
    return None
