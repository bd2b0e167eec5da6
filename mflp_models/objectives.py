"""Which settings each objective needs, and which have no meaning under it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .errors import BadArgument, InputError

# What is minimised, to follow "the objective cover minimises".
MINIMISED = {
    "total": "the total cost",
    "cover": "the weight that is not covered",
    "longest": "the longest trip",
    "count": "the number of centres",
}


class CostPart(NamedTuple):
    """A part of the total cost besides the trips."""

    feature: str  # that brings it
    field: str  # of a solution
    title: str


COST_PARTS = (
    CostPart("opening_cost", "opening_cost", "opening"),
    CostPart("suppliers", "inbound_cost", "inbound legs"),
    CostPart("handling_cost", "handling_cost", "handling"),
    CostPart("unserved_cost", "unserved_cost", "unserved points"),
)
# These have a meaning only for the total cost.
_PRICES = (*(part.feature for part in COST_PARTS), "power")


def check_objective(given: Mapping[str, Any]) -> None:
    """Refuse the checked arguments of an `Instance` unless they state one problem together."""
    objective, radius = given["objective"], given["radius"]
    if given["min_covered"] is not None and radius is None:
        raise BadArgument("min_covered", "needs a radius (--radius), within which a point counts")
    if objective == "total":
        return
    unused = [name for name in _PRICES if given[name] is not None]
    unused = [name for name in unused if name != "power" or given[name] != 1]
    unused += ["min_covered"] * (objective == "cover" and given["min_covered"] is not None)
    only_cover_counts = objective == "cover" or (
        objective == "count" and given["min_covered"] is not None
    )
    unused += ["min_load"] * (only_cover_counts and given["min_load"] is not None)
    if unused:
        raise BadArgument(
            unused[0],
            f"has no meaning with the objective {objective}, which minimises "
            f"{MINIMISED[objective]}; leave one of them out",
        )
    if objective == "cover" and radius is None:
        raise InputError(
            "the objective cover needs a radius (--radius), within which a point counts"
        )
    if objective == "count" and given["k"] is not None:
        raise InputError("the objective count finds the number of centres, so leave out k")
    if objective == "count" and all(
        given[name] is None for name in ("radius", "max_distance", "capacity")
    ):
        raise InputError(
            "the objective count needs --radius, --max-distance or --capacity: without any of "
            "them, one centre is enough"
        )


def check_measure(given: Mapping[str, Any]) -> None:
    """Refuse a norm or a power that the distances or the centres cannot have."""
    if given["norm"] != 2 and (given["table"] is not None or given["metric"] != "euclidean"):
        source = "great circles" if given["table"] is None else f"a {given['table'].metric}"
        raise BadArgument(
            "norm", f"is for coordinates in flat space, but distances are from {source}"
        )
    if given["power"] < 1 and given["sites"] is None:
        raise BadArgument(
            "power", "must be at least 1 where centres may stand anywhere; try --sites points"
        )
