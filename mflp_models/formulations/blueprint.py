"""A record of a model as it was built, so that a solver can tell what has changed since."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter, is_
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericConstant

from ..errors import InputError
from ..instance import Instance

# Pyomo's expressions are immutable, so an edit always puts a new object in place.
_STATES = {
    pyo.Var: ("bounds", "domain"),
    pyo.Expression: ("expr",),
    pyo.Constraint: ("expr",),
    pyo.Param: (),
}
_KINDS = {pyo.Var: "variable", pyo.Param: "parameter", pyo.SOSConstraint: "constraint"}


class _Record(NamedTuple):
    name: str
    component: Any
    entries: dict[Any, Any]
    states: list[list[Any]]  # for each of the component's `_STATES`, that of each entry


@dataclass(eq=False)
class Blueprint:
    """The instance behind a model, and the state of each of the model's parts.

    It lives on the model, so it follows the model through `clone` and `pickle`.
    """

    instance: Instance
    records: list[_Record] = field(init=False, repr=False)
    objective: Any = field(init=False, repr=False)  # its expression

    def attach(self, model: Any) -> None:
        """Record `model` as it is now."""
        self.records = []
        for part in model.component_objects(tuple(_STATES)):
            entries = _entries(part)
            self.records.append(_Record(part.name, part, entries, _states(part, entries)))
        self.objective = model.objective.expr
        model._mflp_blueprint = self

    def built(self, ctype: Any) -> list[Any]:
        """Return the components of one type that the model was built with."""
        return [record.component for record in self.records if record.component.ctype is ctype]

    def changes(self, model: Any) -> Iterator[str]:
        """Describe the first change in each built component. Values and bounds do not count."""
        active = {id(part) for part in model.component_objects(active=True)}
        for record in self.records:
            part = record.component
            if id(part) not in active or model.find_component(record.name) is not part:
                yield f"{kind_of(part)} {record.name} was deactivated, removed or replaced"
            elif change := next(_changed_entries(record), None):
                yield change

    def variables(self, component: Any) -> Iterator[tuple[Any, tuple[Any, Any], Any]]:
        """Yield each entry of a built variable, with its bounds and domain as they were built.

        An entry that has been named since stands for a pair that cannot serve, and is 0.
        """
        record = next(record for record in self.records if record.component is component)
        yield from zip(record.entries.values(), *record.states, strict=True)
        if len(component) > len(record.entries):
            later = (one for index, one in component.items() if index not in record.entries)
            yield from ((one, (0, 0), one.domain) for one in later)


def blueprint_of(model: Any) -> Blueprint:
    """Return the record of a model from `mip_model` or `relaxation_model`, or refuse it."""
    blueprint = getattr(model, "_mflp_blueprint", None)
    if not isinstance(blueprint, Blueprint):
        name = getattr(model, "name", type(model).__name__)
        raise InputError(f"model {name} was not built by mip_model or relaxation_model")
    return blueprint


def kind_of(component: Any) -> str:
    """Return what a message calls a component of this type."""
    return _KINDS.get(component.ctype, component.ctype.__name__.lower())


def _entries(component: Any) -> dict[Any, Any]:
    return dict(component.items())


def _states(component: Any, entries: dict[Any, Any]) -> list[list[Any]]:
    return [list(map(attrgetter(name), entries.values())) for name in _STATES[component.ctype]]


def _changed_entries(record: _Record) -> Iterator[str]:
    part, kind = record.component, kind_of(record.component)
    if _is_as_built(record):
        return
    present = _entries(part)
    for index, entry in record.entries.items():
        kept = present.pop(index, None)
        if not (kept is entry or _same(kept, entry)) or not getattr(entry, "active", True):
            place = ",".join(map(str, index)) if isinstance(index, tuple) else index
            name = record.name if index is None else f"{record.name}[{place}]"
            yield f"{kind} {name} was deactivated, removed or replaced"
    if part.ctype is not pyo.Var:  # a sparse variable gets an entry whenever one is named
        for entry in present.values():
            yield f"{kind} {entry.name} was added"
    if part.ctype in (pyo.Expression, pyo.Constraint):
        (before,), (now,) = record.states, _states(part, record.entries)
        if not all(map(is_, before, now)):
            for entry, old, new in zip(record.entries.values(), before, now, strict=True):
                if not _same(old, new):
                    yield f"{kind} {entry.name} changed"


def _is_as_built(record: _Record) -> bool:
    """Tell quickly that the very same objects are in place, as they nearly always are."""
    part, entries = record.component, record.entries.values()
    if len(part) != len(entries) or not all(map(is_, part.values(), entries)):
        return False
    if part.ctype is not pyo.Constraint:
        return part.ctype is pyo.Var
    expressions = map(attrgetter("expr"), entries)
    return all(map(attrgetter("active"), entries)) and all(map(is_, expressions, *record.states))


def _same(first: Any, second: Any) -> bool:
    # A cloned model has its own copies of constants.
    first, second = (one.value if type(one) is NumericConstant else one for one in (first, second))
    return first is second or (
        isinstance(first, int | float) and isinstance(second, int | float) and first == second
    )
