"""Take one matrix of a routing service's answer as the table of distances."""

import numpy as np

from ...errors import InputError
from ..cells.doubt import Reading, settle
from ..cells.table import listed, quoted
from ..formats.routing import RoutingAnswer
from ..roles.matching import overlap
from .matrices import from_array
from .named_distances import Known, NamedDistances

_SYNONYMS = {"time": "duration"}


def read_routed(answer: RoutingAnswer, known: Known) -> NamedDistances:
    """Return the matrix that --length names. Its rows are the service's origins."""
    if known.settings.pairs:
        raise InputError(f"--pairs is for a long table, and {answer.source} is {answer.form}")
    measure = _measure(answer, known.settings.length)
    turned = _is_turned(answer, known, np.shape(answer.matrices[measure]))
    try:
        matrix = from_array(answer.matrices[measure], known.settings.no_route, turned)
    except InputError as error:
        raise InputError(f"{answer.source}: {str(error).replace('table', measure, 1)}") from None
    order = (1, 0) if turned else (0, 1)
    names: list[list[str] | None] = []
    for side, keys, count in zip(order, (known.points, known.sites), known.counts, strict=True):
        # The service rewrites addresses, so they need not match the user's own names.
        own = answer.names.get(side, [])
        is_moved = any(
            set(own) & set(texts) != {a for a, b in zip(own, texts, strict=False) if a == b}
            for texts in keys.values()
        )
        is_known = count is None or overlap(own, keys) == len(own) or is_moved
        is_usable = is_known and len(set(own)) == len(own)
        names.append(own if own and is_usable else None)
    locations = {order[side]: places for side, places in answer.locations.items()}
    return NamedDistances(answer, matrix, names[0], names[1], locations=locations)


def _measure(answer: RoutingAnswer, length: str | None) -> str:
    def stem(name: str) -> str:
        singular = name.strip().casefold().removesuffix("s")
        return _SYNONYMS.get(singular, singular)

    if length is None:
        readings = [
            Reading(
                name,
                f"the {name} of {answer.form} count",
                f"--length {name}",
                customary=name == answer.usual,
            )
            for name in answer.matrices
        ]
        return settle(answer, readings)
    for name in answer.matrices:
        if stem(name) == stem(length):
            return name
    known = listed(list(answer.matrices))
    raise InputError(f"--length: {answer.source} has no {quoted(length)}, only {known}")


def _is_turned(answer: RoutingAnswer, known: Known, shape: tuple[int, ...]) -> bool:
    """Tell whether the origins are the sites. Only other files can show that."""
    if known.settings.rows:
        return known.settings.rows == "sites"

    def support(order: tuple[int, int]) -> tuple[bool, int]:
        sides = list(zip(order, (known.points, known.sites), known.counts, strict=True))
        fits = all(count in (None, shape[side]) for side, _, count in sides)
        return fits, sum(overlap(answer.names.get(side, ()), keys) for side, keys, _ in sides)

    turned = support((1, 0)) > support((0, 1))
    if turned or known.counts != (None, None) or shape[0] >= shape[1]:
        origins = "sites" if turned else "points"
        answer.notes.append(f"In {answer.source}, the rows, or origins, are the {origins}.")
        return turned
    readings = [
        Reading(False, "the origins are the points", "--rows points", customary=True),
        Reading(True, "the origins are the sites", "--rows sites"),
    ]
    return settle(answer, readings)
