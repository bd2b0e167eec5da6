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
from ..experiments.scenarios import Scenarios
from ..experiments.series import Series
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
REGRET_FIELDS = ("plan", "scenario", "cost", "regret", "reason")

Columns = list[tuple[str, Any]]  # not a dict: the user's axes may have any titles


def centers_csv(result: Result) -> bytes:
    """Return each centre's position and what it serves."""
    return as_csv(*_cells(_centers(result)))


def plans_csv(scenarios: Scenarios) -> bytes:
    """Return the rows of centers.csv for every scenario that has a solution."""
    rows = []
    for name, result in zip(scenarios.names, scenarios, strict=True):
        if result.has_solution:
            titles, cells = _cells([("scenario", [inert(name)] * result.k), *_centers(result)])
            rows += [dict(zip(_distinct(titles), row, strict=True)) for row in cells]
    header = list(dict.fromkeys(["scenario", "center", *(title for row in rows for title in row)]))
    return as_csv(header, ([row.get(title) for title in header] for row in rows))


def _distinct(titles: list[str]) -> list[str]:
    """An axis may have the title of one of our columns."""
    return [f"{t}_{at}" if t in titles[:at] else t for at, t in enumerate(titles)]


def regret_csv(scenarios: Scenarios) -> bytes:
    """Return each plan's cost and regret in each other scenario, or why it has none."""
    rows = [
        [
            inert(a),
            inert(b),
            trial.cost,
            scenarios.regret[a, b],
            trial.reason and inert(trial.reason),
        ]
        for (a, b), trial in scenarios.trials.items()
    ]
    return as_csv(REGRET_FIELDS, plain(rows))


def _centers(result: Result) -> Columns:
    numbers = ("center", range(len(result.centers)))
    columns = {
        title: list(map(inert, cells)) if isinstance(cells, list) else cells  # Lists hold names.
        for title, cells in center_columns(result).items()
    }
    return _places(result.instance, numbers, center_names(result), result.centers, columns)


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
    places = _places(instance, ("site", sites), instance.site_names, instance.sites, columns)
    return as_csv(*_cells(places))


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


def summary_csv(subject: Comparison | Series) -> bytes:
    """Return the printed table at full precision."""
    columns: dict[str, Sequence[Any]] = {
        field: [getattr(result, field) for result in subject] for field in SUMMARY_FIELDS
    }
    columns["method"] = [inert(label) for label in columns["method"]]
    if isinstance(subject, Sweep):
        columns["saving"] = subject.savings
        columns["total"] = subject.totals or [None] * len(subject.results)
    if isinstance(subject, Scenarios):
        columns = {"scenario": list(map(inert, subject.names)), **columns, **subject.service()}
    features = {feature for result in subject for feature in result.instance.features}
    parts = [part.field for part in COST_PARTS if part.feature in features]
    parts = ["transport_cost", *parts] if parts else []
    for part in [*parts, *["covered"] * any(one.instance.radius is not None for one in subject)]:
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


def _places(
    instance: Instance,
    numbers: tuple[str, range],
    names: Sequence[str] | None,
    places: Floats,
    columns: dict[str, Any],
) -> Columns:
    coordinates = zip(map(inert, instance.axes), places.T, strict=True)
    system = [("crs", [inert(instance.crs)] * len(places))] if instance.crs else []
    return [numbers, *_named(names), *coordinates, *columns.items(), *system]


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
