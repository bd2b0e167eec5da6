"""A record of a model as it was built, so that a solver can tell what has changed since."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from .errors import InputError
from .instance import Instance

# Adding one of these changes nothing until a constraint or an objective uses it.
_PASSIVE = (pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix)
_RECORDED = (pyo.Var, pyo.Param, pyo.Expression, pyo.Constraint, pyo.Objective)


@dataclass(eq=False)
class Blueprint:
    """The instance behind a model, and the state of each of the model's parts.

    It lives on the model, so it follows the model through `clone` and `pickle`.
    """

    instance: Instance
    parts: list[tuple[Any, Any, Any, tuple[Any, ...]]] = field(init=False, repr=False)

    def attach(self, model: Any) -> None:
        """Record `model` as it is now."""
        self.parts = [
            (component, index, part, _state(part))
            for component in model.component_objects(_RECORDED)
            if component.ctype is not pyo.Param or component.mutable
            for index, part in component.items()
        ]
        model._mflp_blueprint = self

    def changes(self, model: Any) -> Iterator[str]:
        """Describe each change, other than to the value of a parameter or a variable."""
        present = {id(part): part for part in _active_parts(model)}
        for component, index, part, state in self.parts:
            if present.pop(id(part), None) is None:
                place = (
                    "" if index is None else str(list(index if type(index) is tuple else [index]))
                )
                name = component.name + place.replace(" ", "")
                yield f"{_kind(component)} {name} was deactivated or removed"
            elif not all(map(_same, state, _state(part))):
                what = "the bounds or domain of " if component.ctype is pyo.Var else ""
                yield f"{what}{_kind(component)} {part.name} changed"
        for part in present.values():
            if part.ctype not in _PASSIVE:
                yield f"{_kind(part)} {part.name} was added"


def blueprint_of(model: Any) -> Blueprint:
    """Return the record of a model from `mip_model` or `relaxation_model`, or refuse it."""
    blueprint = getattr(model, "_mflp_blueprint", None)
    if not isinstance(blueprint, Blueprint):
        name = getattr(model, "name", type(model).__name__)
        raise InputError(f"model {name} was not built by mip_model or relaxation_model")
    return blueprint


def _active_parts(model: Any) -> Iterator[Any]:
    for component in model.component_objects(active=True):
        if component.ctype is pyo.Param:
            yield from component.values() if component.mutable else ()
        elif component.ctype in _RECORDED or component.ctype not in (*_PASSIVE, pyo.Block):
            yield from (part for part in component.values() if part.active)


def _state(part: Any) -> tuple[Any, ...]:
    if part.ctype is pyo.Var:
        return (*part.bounds, part.is_continuous(), part.is_integer())
    if part.ctype is pyo.Objective:
        return (part.expr, int(part.sense))
    return () if part.ctype is pyo.Param else (part.expr,)


def _same(first: Any, second: Any) -> bool:
    # Pyomo's expressions are immutable, so an edit always puts a new object in place.
    numbers = isinstance(first, int | float) and isinstance(second, int | float)
    return first == second if numbers else first is second


def _kind(part: Any) -> str:
    return {pyo.Var: "variable", pyo.Param: "parameter"}.get(
        part.ctype, part.ctype.__name__.lower()
    )
