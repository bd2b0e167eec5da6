"""Choose each role's sheet or layer, where a file has several and the user has named none."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, product
from typing import Any

from ..cells.doubt import Reading, settle
from ..cells.table import InputTable, quoted
from ..formats.previews import previews
from ..formats.workbook import chosen_sheet, promise
from ..options import ReadingOptions
from ..parts import split_part
from ..roles.sheet_contents import BY_TITLE, MEASURES, Sheet

Choice = dict[str, Sheet]  # by role

_MOST_CANDIDATES = 5  # for each role
_NOUNS = {"existing": "existing centres", "network": "roads"}


def name_sheets(sources: dict[str, Any], options: ReadingOptions) -> list[InputTable]:
    """Rewrite the `sources`, by role, as FILE#NAME. Return what holds the notes on each file."""
    files: dict[tuple[int, int], dict[str, tuple[str, str | None]]] = {}
    for role, source in sources.items():
        if isinstance(source, str | os.PathLike):
            file, part = split_part(source)
            part = options.sheet if part is None and role == "points" else part
            with suppress(OSError, ValueError):
                about = os.stat(os.path.expanduser(file))
                files.setdefault((about.st_dev, about.st_ino), {})[role] = os.fsdecode(file), part
    remarks = []
    for roles in files.values():
        (file, part), *others = roles.values()
        if not others and (part is not None or "points" in roles):
            continue
        sheets = [Sheet(preview, options.weight) for preview in previews(file)]
        if not sheets or (not others and (len(sheets) == 1 or sheets[0].geometry is not None)):
            continue
        remarks.append(book := InputTable(file, None, [], []))
        names = [sheet.name for sheet in sheets]
        named = {
            role: sheets[chosen_sheet(names, part.strip(), file, "sheet or layer")]
            for role, (_, part) in roles.items()
            if part is not None
        }
        for role, sheet in _chosen(book, sheets, list(roles), named).items():
            sources[role] = f"{roles[role][0]}#{sheet.name}"
    return remarks


def _chosen(book: InputTable, sheets: list[Sheet], roles: list[str], named: Choice) -> Choice:
    """Give each role a sheet of its own, if there is one that fits it."""
    measure = next((role for role in roles if role in MEASURES), None)
    usual = {role: named.get(role) or _usual(sheets, role) for role in roles}
    choice = dict(named)
    if measure and measure not in named and "points" in named:
        own, others = named["points"], [s for s in sheets if s is not named["points"]]
        if own.is_plainly(measure) or all(s.fit(measure) is None for s in others):
            choice[measure] = own
    # A table or a network that is also INPUT may be its own list of points.
    is_own_input = measure is not None and "points" in roles and "points" not in named
    free = [r for r in roles if r not in choice and not (is_own_input and r == "points")]
    if free and len(sheets) > 1:
        choice |= _settled(book, [s for s in sheets if s not in choice.values()], free, usual)
    choice = usual | choice
    if measure and is_own_input:
        spare = [s for s in sheets if all(choice[r] is not s for r in roles if r != "points")]
        choice["points"] = _points_beside(book, choice[measure], spare, measure in named)
    for first, second in combinations(roles, 2):
        if choice[first] is choice[second] and (first, second) != ("points", measure):
            is_meant = len(sheets) == 1 or {first, second} <= named.keys()
            (book.notes if is_meant else book.warnings).append(
                f"In {book.source}, {quoted(choice[first].name)} was read as the {_noun(first)} "
                f"and again as the {_noun(second)}; {book.source}#NAME names another sheet."
            )
    return choice


def _usual(sheets: list[Sheet], role: str) -> Sheet:
    """Return the sheet that a reader takes if it knows of no other role."""
    of_places = role not in MEASURES
    if sheets[0].geometry is None:
        return max(sheets, key=lambda sheet: promise(sheet.rows, of_places))
    return max(sheets, key=lambda layer: (bool(layer.geometry), layer.has_lines != of_places))


def _settled(book: InputTable, sheets: list[Sheet], roles: list[str], usual: Choice) -> Choice:
    """Return the sheets that fit the roles best. A role that none fits is left out."""
    choices = list(_choices(sheets, roles, usual))
    best = max(map(_fit, choices))
    left = [choice for choice in choices if _fit(choice) == best]
    # Roles without a title of their own, such as the points, take the first sheet that suits them.
    lead = [role for role in roles if role in ("points", *MEASURES) or len(usual) == 1]
    keeping = [c for c in choices if all(c.get(role) is usual[role] for role in lead)]
    top = max(map(_fit, keeping), default=best - BY_TITLE)
    is_kept = top == best or (len(lead) == len(roles) and top > best - BY_TITLE)
    customary = [choice for choice in keeping if is_kept and _fit(choice) == top]
    readings = [
        Reading(
            choice,
            " and ".join(f"{quoted(s.name)} holds the {_noun(r)}" for r, s in choice.items()),
            " ".join(_flag(book, role, sheet) for role, sheet in choice.items()),
            customary=customary == [choice],
        )
        for choice in customary + [choice for choice in left if choice not in customary]
        if choice
    ]
    return settle(book, readings) if readings else {}


def _choices(sheets: list[Sheet], roles: list[str], usual: Choice) -> Iterator[Choice]:
    candidates: list[list[Sheet | None]] = []
    for role in roles:
        fits = {sheet: fit for sheet in sheets if (fit := sheet.fit(role)) is not None}
        ranked = sorted(fits, key=fits.__getitem__, reverse=True)[:_MOST_CANDIDATES]
        is_lead = role in ("points", *MEASURES) or len(usual) == 1
        kept = [s for s in fits if (s in ranked and fits[s] > 0) or (is_lead and s is usual[role])]
        candidates.append([*kept, None])
    for picks in product(*candidates):
        choice = {role: sheet for role, sheet in zip(roles, picks, strict=True) if sheet}
        if len(set(choice.values())) == len(choice):
            yield choice


def _fit(choice: Choice) -> int:
    return sum(1 + (sheet.fit(role) or 0) for role, sheet in choice.items())


def _points_beside(book: InputTable, measure: Sheet, sheets: list[Sheet], is_named: bool) -> Sheet:
    """Return the sheet of the points, which is the table's or the network's own if none adds any.

    A sheet adds its demand. If the user has named the table's sheet, its positions are enough.
    """
    wanted = [
        sheet
        for sheet in sheets
        if (sheet.fit("points") or 0) > 0 and (is_named or sheet.has_demand)
    ]
    matching = [
        sheet
        for sheet in wanted
        if sheet.shares_names_with(measure) or (measure.has_lines and sheet.has_positions)
    ]
    if not matching or (measure.has_demand and not is_named):
        unused = wanted or [s for s in sheets if measure.has_lines and s.has_positions]
        for sheet in [sheet for sheet in unused if sheet.name.casefold() != "nodes"][:1]:
            (book.notes if measure.has_demand else book.warnings).append(
                f"In {book.source}, the points are those of {quoted(measure.name)}. If "
                f"{quoted(sheet.name)} lists them, give {_flag(book, 'points', sheet)}."
            )
        return measure
    best = max(sheet.fit("points") or 0 for sheet in matching)
    readings = [
        Reading(sheet, f"{quoted(sheet.name)} holds the points", _flag(book, "points", sheet))
        for sheet in matching
        if sheet.fit("points") == best
    ]
    return settle(book, readings)


def _flag(book: InputTable, role: str, sheet: Sheet) -> str:
    return f"--{role} " * (role != "points") + shlex.quote(f"{book.source}#{sheet.name}")


def _noun(role: str) -> str:
    return _NOUNS.get(role, role)
