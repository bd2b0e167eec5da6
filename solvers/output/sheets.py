"""CSV files that a spreadsheet opens as they are meant."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance
from mflp_models.objectives import COST_PARTS

from ..core.options import DEFAULT_GAP
from ..experiments.comparison import Comparison
from ..experiments.sweep import Sweep
from ..outside import GIVEN, method_of
from ..results.record import plain
from ..results.result import Result
from ..results.service import (
    center_columns,
    center_names,
    deliveries,
    input_rows,
    plain_column,
    point_columns,
    site_columns,
)

SUMMARY_FIELDS = ("method", "k", "cost", "lower_bound", "gap", "seconds", "status", "stop_reason")

Columns = list[tuple[str, Any]]  # not a dict: the user's axes may have any titles


def centers_csv(result: Result) -> bytes:
    """Return each centre's position and what it serves."""
    numbers = ("center", range(len(result.centers)))
    columns = {
        title: list(map(inert, cells)) if isinstance(cells, list) else cells  # Lists hold names.
        for title, cells in center_columns(result).items()
    }
    return _places_csv(result.instance, numbers, center_names(result), result.centers, columns)


def site_choices_csv(result: Result) -> bytes:
    """Return every candidate site, whether it is open, and its centre if so."""
    instance = result.instance
    assert instance.sites is not None and result.sites is not None
    center_at = {site: center for center, site in enumerate(result.sites.tolist())}
    sites = range(instance.site_count)
    columns = {
        "open": np.isin(sites, result.sites),
        "center": [center_at.get(site) for site in sites],
        **site_columns(instance),
    }
    return _places_csv(instance, ("site", sites), instance.site_names, instance.sites, columns)


def assignments_csv(result: Result) -> bytes:
    """Return each input row's centre and its distance, in the input's order."""
    instance = result.instance
    columns = [("point", input_rows(instance)), *_named(instance.names)]
    header, rows = _cells([*columns, *point_columns(result).items()])
    if instance.skipped_rows:
        blanks = [(row, *[None] * (len(header) - 1)) for row in instance.skipped_rows]
        rows = sorted([*rows, *blanks], key=lambda cells: cells[0])
    return as_csv(header, rows)


def shared_points_csv(result: Result) -> bytes:
    """Return a row for each centre of each point that has several."""
    instance, shared = result.instance, deliveries(result).of_shared_points()
    columns = [
        ("point", input_rows(instance)[shared.points]),
        *([("name", [inert(instance.names[j]) for j in shared.points])] if instance.names else []),
        ("center", shared.centers),
        ("share", shared.shares),
        ("load", instance.loads[shared.points] * shared.shares),
        ("distance", shared.distances),
    ]
    return as_csv(*_cells(columns))


def summary_csv(subject: Comparison | Sweep) -> bytes:
    """Return the printed table at full precision."""
    columns: dict[str, Sequence[Any]] = {
        field: [getattr(result, field) for result in subject] for field in SUMMARY_FIELDS
    }
    columns["method"] = [inert(label) for label in columns["method"]]
    if isinstance(subject, Sweep):
        columns["saving"] = subject.savings
        columns["total"] = subject.totals or [None] * len(subject.results)
    parts = [part.field for part in COST_PARTS if part.feature in subject.instance.features]
    parts = ["transport_cost", *parts] if parts else []
    for part in [*parts, *["covered"] * (subject.instance.radius is not None)]:
        columns[part] = [getattr(one, part) if one.has_solution else None for one in subject]
    if any(result.tolerance != DEFAULT_GAP for result in subject):
        columns["tolerance"] = [result.tolerance for result in subject]
    if not all(result.has_solution for result in subject):
        columns["reason"] = [result.reason and inert(result.reason) for result in subject]
    if isinstance(subject, Comparison):
        columns["own_bound"] = [subject.bounds.get(result.method) for result in subject]
        columns["own_gap"] = [subject.own_gap(result) for result in subject]
        if any(given := [method_of(result) == GIVEN for result in subject]):
            rows = zip(subject, given, strict=True)
            columns["reallocated_cost"] = [one.start_cost if is_so else None for one, is_so in rows]
    return as_csv(list(columns), zip(*plain(columns).values(), strict=True))


def _places_csv(
    instance: Instance,
    numbers: tuple[str, range],
    names: Sequence[str] | None,
    places: Floats,
    columns: dict[str, Any],
) -> bytes:
    coordinates = zip(map(inert, instance.axes), places.T, strict=True)
    system = [("crs", [inert(instance.crs)] * len(places))] if instance.crs else []
    return as_csv(*_cells([numbers, *_named(names), *coordinates, *columns.items(), *system]))


def _named(names: Sequence[str] | None) -> Columns:
    return [("name", map(inert, names))] if names else []


def _cells(columns: Columns) -> tuple[list[str], Iterable[Sequence[Any]]]:
    """Return the header and the rows. An infinite number is an empty cell."""
    lists = [
        plain_column(np.where(column, "true", "false") if _is_boolean(column) else column)
        for _, column in columns
    ]
    return [title for title, _ in columns], zip(*lists, strict=True)


def _is_boolean(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == bool


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return UTF-8, with the byte-order mark that Excel needs wherever ASCII is not enough."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    data = text.getvalue().encode("utf-8", "backslashreplace")
    return data if data.isascii() else codecs.BOM_UTF8 + data


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    first = unicodedata.normalize("NFKC", text.lstrip()[:1])  # Full-width signs count too.
    formula = first.startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if formula else text
