"""The methods of a comparison: each with its label, and with any options of its own."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from mflp_models.errors import BadArgument
from mflp_models.instance import Instance

from ..api import keywords
from ..methods.table import METHODS, Method, find_method
from ..outside import label_of, method_of, own_parameters
from ..results.result import Result

_USERS = Method("", "a user's function", "", {})  # It is not slow, and proves nothing.


class Entrant(NamedTuple):
    """A built-in method's name or a user's function, and the options that are for it alone."""

    method: str | Callable[..., Any]
    options: Mapping[str, Any]

    @property
    def traits(self) -> Method:
        """Its row in the table of methods."""
        return METHODS[self.method] if isinstance(self.method, str) else _USERS

    def lack(self, instance: Instance) -> str | None:
        """Return what keeps it from the instance, to follow "it"."""
        return self.traits.lack(instance) if isinstance(self.method, str) else None

    def parameters(self, instance: Instance) -> list[str]:
        """Return the names of its own parameters on this instance."""
        if not isinstance(self.method, str):
            return own_parameters(self.method)
        return [] if self.lack(instance) else keywords(self.traits.function_for(instance))


def entrants_of(methods: Any) -> dict[str, Entrant]:
    """Return what `compare` takes as `methods`, checked and by label."""
    if methods is None:
        methods = list(METHODS)
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",") if name.strip()]
    entrants: dict[str, Entrant] = {}
    if isinstance(methods, Mapping):
        entrants = {checked_label("methods", label): _entrant(methods[label]) for label in methods}
    elif callable(methods) or isinstance(methods, Iterable):
        for entrant in map(_entrant, [methods] if callable(methods) else methods):
            if entrant not in entrants.values():
                method = entrant.method
                name = method if isinstance(method, str) else label_of(method)
                entrants[free_label(name, entrants)] = entrant
    if not entrants:
        raise BadArgument("methods", f"must name at least one of {', '.join(METHODS)}")
    return entrants


def checked_label(argument: str, label: Any) -> str:
    """Accept one line of text."""
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise BadArgument(argument, f"must have one line of text as each label, not {label!r:.40}")
    return label


def free_label(name: str, taken: Iterable[str]) -> str:
    """Return `name`, with a number if it is taken."""
    labels, number = set(taken), 1
    while (label := name if number == 1 else f"{name} ({number})") in labels:
        number += 1
    return label


def labelled(result: Result, label: str) -> Result:
    """Give a result another label. Its options then say what ran."""
    if label == result.method:
        return result
    return replace(result, method=label, options={**result.options, "method": method_of(result)})


def _entrant(given: Any) -> Entrant:
    has_options = isinstance(given, tuple | list) and len(given) == 2
    method, options = given if has_options else (given, {})
    if not isinstance(options, Mapping):
        raise BadArgument("methods", f"must pair a method with a dict, not with {options!r:.40}")
    return Entrant(method if callable(method) else find_method(method).name, options)
