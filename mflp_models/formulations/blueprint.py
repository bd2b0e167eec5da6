"""A record of a model as it was built, so that a solver can tell what has changed since."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..errors import InputError
from ..instance import Instance

# Adding one of these changes nothing until a constraint or an objective uses it.
_PASSIVE = (
    *(pyo.Param, pyo.Expression, pyo.ExternalFunction, pyo.Suffix),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Block),
)
_RECORDED = (pyo.Var, pyo.Param, pyo.Expression, pyo.Constraint, pyo.Objective)


class _Record(NamedTuple):
    name: str
    component: Any
    entries: list[tuple[Any, Any, tuple[Any, ...]]]  # the index, the entry and its state


@dataclass(eq=False)
class Blueprint:
    """The instance behind a model, and the state of each of the model's parts.

    It lives on the model, so it follows the model through `clone` and `pickle`.
    """

    instance: Instance
    records: list[_Record] = field(init=False, repr=False)

    def attach(self, model: Any) -> None:
        """Record `model` as it is now."""
        self.records = [
            _Record(part.name, part, [(index, one, _state(one)) for index, one in part.items()])
            for part in model.component_objects(_RECORDED)
        ]
        model._mflp_blueprint = self

    def changes(self, model: Any) -> Iterator[str]:
        """Describe the first change in each component. Values and fixing do not count."""
        active = {id(part): part for part in model.component_objects(active=True)}
        for record in self.records:
            component = active.pop(id(record.component), None)
            if component is None or model.find_component(record.name) is not component:
                kind = _kind(record.component)
                yield f"{kind} {record.name} was deactivated, removed or replaced"
            elif change := next(_changed_entries(record), None):
                yield change
        for component in active.values():
            if component.ctype not in _PASSIVE and any(one.active for one in component.values()):
                yield f"{_kind(component)} {component.name} was added"


def blueprint_of(model: Any) -> Blueprint:
    """Return the record of a model from `mip_model` or `relaxation_model`, or refuse it."""
    blueprint = getattr(model, "_mflp_blueprint", None)
    if not isinstance(blueprint, Blueprint):
        name = getattr(model, "name", type(model).__name__)
        raise InputError(f"model {name} was not built by mip_model or relaxation_model")
    return blueprint


def _changed_entries(record: _Record) -> Iterator[str]:
    kind, present = _kind(record.component), dict(record.component.items())
    for index, entry, state in record.entries:
        if present.pop(index, None) is not entry or not entry.active:
            place = ",".join(map(str, index)) if isinstance(index, tuple) else index
            name = record.name if index is None else f"{record.name}[{place}]"
            yield f"{kind} {name} was deactivated, removed or replaced"
        elif not all(map(_same, state, _state(entry))):
            what = "the bounds or domain of " if entry.ctype is pyo.Var else ""
            yield f"{what}{kind} {entry.name} changed"
    for entry in present.values():
        if entry.active:
            yield f"{kind} {entry.name} was added"


def _state(entry: Any) -> tuple[Any, ...]:
    if entry.ctype is pyo.Var:
        return (*entry.bounds, entry.is_continuous(), entry.is_integer())
    if entry.ctype is pyo.Objective:
        return (entry.expr, int(entry.sense))
    return () if entry.ctype is pyo.Param else (entry.expr,)


def _same(first: Any, second: Any) -> bool:
    # Pyomo's expressions are immutable, so an edit always puts a new object in place.
    numbers = isinstance(first, int | float) and isinstance(second, int | float)
    return first == second if numbers else first is second


def _kind(component: Any) -> str:
    names = {pyo.Var: "variable", pyo.Param: "parameter", pyo.SOSConstraint: "constraint"}
    return names.get(component.ctype, component.ctype.__name__.lower())
