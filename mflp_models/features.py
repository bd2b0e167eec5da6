"""What an instance uses, and what each method, formulation and certificate is valid for.

An argument that holds for one problem may be false for another. So each lists the features that
it was written for, and refuses every other, including those that did not exist at the time.
"""

import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar, cast

from . import settings
from .errors import InputError

if TYPE_CHECKING:
    from .instance import Instance

Features = frozenset[str]
Function = TypeVar("Function", bound=Callable[..., Any])

# These three groups never grow: code that names one was written before any newer feature.
# Loads and sharing are plain, since they have no effect without a capacity.
PLAIN: Features = frozenset({"existing", "globe", "loads", "split"})
CONSTRAINED: Features = PLAIN | {"capacity", "max_distance"}
AT_SITES: Features = CONSTRAINED | {"sites", "table", "opening_cost", "free_k", "rounding"}

# The features that are not the value of one setting.
_NOUNS = {
    "existing": "existing centres",
    "globe": "great circles",
    "table": "tables of distances",
    "cover": "objective of cover (--objective cover)",
    "longest": "objective of the longest trip (--objective longest)",
    "count": "objective of the fewest centres (--objective count)",
    "free_k": "free number of centres",
}


class Unsupported(InputError):
    """Something was asked to take a feature that it was not written for."""


def features_of(instance: "Instance") -> Features:
    """Return the names of all that sets an instance apart from weighted points in flat space."""
    used = {
        "existing": len(instance.existing) > 0,
        "globe": instance.metric == "great-circle",
        "table": instance.metric in ("table", "network"),
        "free_k": instance.k is None,
    }
    features = {name for name, is_used in used.items() if is_used}
    for setting in settings.problem_settings():
        if (value := setting.value_in(instance)) is not None:
            name = setting.feature_of(value) if setting.feature_of else setting.feature
            features |= {name} if name else set()
    return frozenset(features)


def in_words(features: Iterable[str]) -> str:
    """Name features for a refusal, with their flags: "capacities (--capacity) or ..."."""
    nouns = {s.feature: f"{s.noun} ({s.flag})" for s in settings.problem_settings()} | _NOUNS
    features = set(features)
    named = [noun for name, noun in nouns.items() if name in features]
    return " or ".join([*named, *sorted(features - nouns.keys())])


def require_features(instance: "Instance", valid: Iterable[str], subject: str) -> None:
    """Refuse, by name, an instance that uses any feature outside `valid`."""
    if unknown := instance.features.difference(valid):
        raise Unsupported(f"{subject} knows no {in_words(unknown)}")


def valid_for(*features: str | Iterable[str]) -> Callable[[Function], Function]:
    """Declare the features, or groups of them, that a function was written for.

    Its first argument is an `Instance`, or has one as `.instance`. It then refuses any other
    feature, and `features_taken` tells beforehand whether it will.
    """
    valid = frozenset().union(*([part] if isinstance(part, str) else part for part in features))

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            first = arguments[0] if arguments else options.get("instance")
            instance: Any = getattr(first, "instance", first)
            if hasattr(instance, "features"):  # Anything else is the function's own to refuse.
                require_features(instance, valid, function.__name__)
            return function(*arguments, **options)

        checked.valid_features = valid  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def features_taken(function: Callable[..., Any]) -> Features:
    """Return what `valid_for` declared. A function without a declaration takes no feature."""
    return getattr(function, "valid_features", frozenset())
