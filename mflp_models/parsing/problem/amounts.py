"""Settle the loads, capacities and costs, which may be columns or labelled series."""

import re
from typing import Any

import numpy as np

from ...arrays import as_amounts, as_weights
from ...capacities import NEUTRAL
from ...errors import InputError
from ...geometry import Floats
from ..cells.table import quoted, shorten
from ..roles.draft import Draft
from ..roles.fields import Fields, by_label, is_keyed

_OF_POINTS = {"loads": "Loads", "unserved_cost": "Unserved costs"}
# An existing centre has these too, but no opening cost.
_OF_CENTERS = {
    "capacity": "Capacities",
    "min_load": "Least loads",
    "handling_cost": "Handling costs",
}
_OF_SITES = _OF_CENTERS | {"opening_cost": "Opening costs"}
AMOUNTS = _OF_POINTS | _OF_SITES  # arguments of `Instance`, with their titles in a note
_FLAGS = {name: "--" + name.removesuffix("s").replace("_", "-") for name in AMOUNTS}
_NOUNS = {"capacity": "capacity", "min_load": "least load", "handling_cost": "handling cost"}
_PERCENTAGE = re.compile(r"(\d+\.?\d*|\.\d+) ?%")
_MAY_BE_INFINITE = ("capacity", "unserved_cost")


def settle_amounts(draft: Draft) -> None:
    """Replace each name of a column, and each series, by numbers in the right order."""
    given = draft.given
    if columns := [
        f"{AMOUNTS[n]}: {shorten(given[n])}." for n in _FLAGS if isinstance(given[n], str)
    ]:
        draft.notes.append(" ".join(columns))
    for name in _OF_POINTS:
        if isinstance(given[name], str):
            given[name] = _column([draft.point_fields], given[name], name, "points")
        elif given[name] is not None:
            given[name] = _aligned(given[name], name, draft.point_fields, given.get("names"))
    for name in ("capacity", "min_load"):
        if isinstance(given[name], str) and (match := _PERCENTAGE.fullmatch(given[name])):
            given[name] = float(match[1]) * _total_load(draft) / 100
    for name in _OF_SITES:
        if given[name] is None:
            _point_out(draft, name)
        elif is_keyed(given[name]) and given["sites"] is not None:
            fields = draft.site_fields if draft.site_rows is None else None
            names = given.get("site_names") or (
                given.get("names") if fields is draft.point_fields else None
            )
            given[name] = _aligned(
                given[name], name, fields, names and names[: len(names) - draft.added_sites]
            )
    if isinstance(given["opening_cost"], str):
        costs = _column([draft.site_fields], given["opening_cost"], "opening_cost", "sites")
        given["opening_cost"] = draft.site_amounts(costs)
    for name in _OF_CENTERS:
        amounts, existing = given[name], draft.existing_fields
        if is_keyed(amounts) and existing and len(amounts) == len(existing.table):
            given[name] = existing.aligned(amounts, name, given.get("existing_names"))
        elif isinstance(amounts, str):
            given[name] = _of_centers(draft, name, amounts, None)
        elif isinstance(amounts, list) and amounts and isinstance(amounts[0], str):
            given[name] = _of_centers(draft, name, amounts[0], amounts[-1])
    if draft.added_sites:
        _cover_added_sites(draft)


def _total_load(draft: Draft) -> float:
    given = draft.given
    if given["loads"] is not None:
        return float(as_amounts(given["loads"], "loads").sum())
    return float(as_weights(given["weights"], len(given["points"])).sum())


def _aligned(values: Any, what: str, fields: Fields | None, names: Any) -> Any:
    if fields is not None:
        return fields.aligned(values, what, names)
    return by_label(values, what, [names] if names else []) if is_keyed(values) else values


def _column(tables: list[Fields | None], column: str, name: str, whose: str) -> Floats:
    fields = next((fields for fields in tables if fields), None)
    if fields is None:
        raise InputError(
            f"{_FLAGS[name]} {quoted(column)} is no number, and there is no table of {whose} "
            "that could have such a column"
        )
    return fields.amounts(column, _FLAGS[name], infinite=name in _MAY_BE_INFINITE)


def _of_centers(draft: Draft, name: str, column: str, of_new: Any) -> Floats:
    """Return the existing centres' own amounts, if they have any, and then the others'."""
    sites, existing, flag = draft.site_fields, draft.existing_fields, _FLAGS[name]
    own = None
    if existing and existing.has(column):
        own = _column([existing], column, name, "existing centres")
    if of_new is None and (own is None or (sites and sites.has(column))):
        values = _column([sites, existing], column, name, "sites or existing centres")
        if own is None and existing and (draft.added_sites or _stand_apart(draft)):
            raise InputError(
                f"an existing centre is not among the sites, so {existing.table.source} needs a "
                f"column {quoted(column)} too" + "; inf there sets no limit" * (name == "capacity")
            )
        return np.append([] if own is None else own, draft.site_amounts(values))
    own = _column([existing], column, name, "existing centres")
    if of_new is None:
        remedy = f"; {flag} '{column},Q' gives Q to each new one" * (name != "handling_cost")
        draft.notes.append(f"Only the existing centres have a {_NOUNS[name]}{remedy}.")
    count = 1 if draft.given["sites"] is None else _candidates(draft)
    return np.append(own, np.full(count, NEUTRAL[name] if of_new is None else of_new))


def _stand_apart(draft: Draft) -> bool:
    """Tell whether some existing centre has a position at which there is no site."""
    given = draft.given
    if given.get("table") is not None:
        return False
    sites = given["points"] if isinstance(given["sites"], str) else given["sites"]
    return not all((sites == place).all(axis=1).any() for place in given["existing"])


def _candidates(draft: Draft) -> int:
    given = draft.given
    if given.get("table") is not None:
        return given["table"].shape[1] - draft.added_sites
    return len(given["points"] if isinstance(given["sites"], str) else given["sites"])


def _cover_added_sites(draft: Draft) -> None:
    """Lengthen what was given for the candidates, now that existing centres follow them."""
    given, candidates, added = draft.given, _candidates(draft), np.zeros(draft.added_sites)
    if np.shape(given["opening_cost"]) == (candidates,):
        given["opening_cost"] = np.append(given["opening_cost"], added)
    existing = given["existing"]
    for name in _OF_CENTERS:
        if np.shape(given[name]) == (len(existing) + candidates,):
            amounts = np.append(given[name][len(existing) :], added)
            amounts[existing] = given[name][: len(existing)]
            given[name] = amounts
        elif np.shape(given[name]) == (candidates,) and candidates > 1:
            raise InputError(
                f"an existing centre is not among the sites, so it needs a {_NOUNS[name]} too: "
                "give the existing centres' file the same column, or list their "
                f"{AMOUNTS[name].lower()} first"
            )


def _point_out(draft: Draft, name: str) -> None:
    tables = [draft.site_fields, draft.existing_fields if name in _OF_CENTERS else None]
    for fields in tables:
        if fields and fields.has(name) and not fields.table.stated and not fields.table.is_result:
            draft.notes.append(
                f"{fields.table.source} has a column {name}, which is used only with "
                f"{_FLAGS[name]} {name}."
            )
