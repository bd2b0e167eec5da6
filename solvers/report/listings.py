"""The tables about one result: its costs, its centres, its closed sites, and points of note."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mflp_models.geometry import Indices
from mflp_models.instance import Instance

from ..core.text import MISSING, Table, format_number, format_share
from ..results.result import Result
from ..results.service import (
    center_capacities,
    has_own_loads,
    input_rows,
    missed_shares,
    sites_are_points,
)
from ..results.summaries import cost_parts, describe_failure
from ..results.tables import center_table
from .colours import PALETTE
from .lineup import Entry, Lineup
from .overlays import BLAMED_LABEL, BLAMES, blamed_points, missed_label, site_facts, unused_sites
from .section import Choice, Section
from .style import shortened
from .wording import length, number

PLAN = "plan"  # the kind of choice that the map and these tables follow
_MOST_POINTS = 30
_MOST_SITES = 100
_LONGEST_NAME = 80


def listings(lineup: Lineup) -> Iterator[Section]:
    """Yield the tables of every result. Only the leader's are shown at first."""
    for entry in lineup.entries:
        result, is_leader = entry.result, entry is lineup.leader
        sections = [_blamed(result)]
        if result.has_solution:
            # The folder's files are of the leader alone.
            sections = [
                _centers(entry),
                _costs(result),
                _closed_sites(result, is_leader),
                _missed(result, is_leader),
            ]
        elif not is_leader:
            sections.insert(0, Section("No solution", caption=describe_failure(result)))
        for section in filter(None, sections):
            choice = Choice(PLAN, entry.label, is_leader)
            yield replace(section, title=lineup.naming(section.title, entry), choice=choice)


def _centers(entry: Entry) -> Section:
    result = entry.result
    table = center_table(result)
    shown, bars = len(table.rows), []
    if (capacities := center_capacities(result)) is not None:
        used = np.divide(result.loads, capacities, out=np.ones(result.k), where=capacities > 0)
        column = len(table.header) - 1 - table.header[::-1].index("load")  # an axis may be so named
        bars = [{column: share} for share in used[:shown]]
    return Section(
        "The centres",
        table=table,
        swatches=[PALETTE[colour] for colour in entry.colours],
        bars=bars,
        caption=f"These are the first {shown} of {result.k:,} centres." if shown < result.k else "",
    )


def _costs(result: Result) -> Section | None:
    parts = cost_parts(result)
    if result.instance.objective != "total" or len(parts) < 2 or not result.cost:
        return None
    rows = [
        [name, format_number(part, result.cost), format_share(part / result.cost)]
        for name, part in parts.items()
    ]
    bars = [{2: part / result.cost} for part in parts.values()]
    return Section("The parts of the cost", table=Table(["for", "cost", "share"], rows), bars=bars)


def _closed_sites(result: Result, has_files: bool) -> Section | None:
    instance = result.instance
    if not instance.at_sites or sites_are_points(instance):
        return None
    if not len(sites := unused_sites(result)):
        return None
    shown = sites[:_MOST_SITES]
    columns = {"site": [str(site) for site in shown]}
    if instance.site_names:
        columns["name"] = [shortened(instance.site_names[site], _LONGEST_NAME) for site in shown]
    for name, values in site_facts(instance).items():
        columns[name] = [number(one) if np.isfinite(one) else MISSING for one in values[shown]]
    caption = _extent("first", len(shown), len(sites), "site_choices.csv" * has_files)
    return Section("Closed sites", table=Table.of_columns(columns.items()), caption=caption)


def _missed(result: Result, has_files: bool) -> Section | None:
    """List the points that are not served or not covered, those that lack the most first."""
    instance, missed = result.instance, missed_shares(result)
    if not len(rows := np.flatnonzero(missed)):
        return None
    shown = rows[np.argsort(-(instance.weights * missed)[rows], kind="stable")[:_MOST_POINTS]]
    columns = _point_columns(instance, shown)
    if (missed[shown] < 1).any():
        columns["share missed"] = [format_share(share) for share in missed[shown]]
    columns["distance"] = [
        length(distance, instance) if np.isfinite(distance) else "not served"
        for distance in result.distances[shown]
    ]
    return Section(
        f"Points that are {missed_label(instance)}",
        table=Table.of_columns(columns.items()),
        caption=_extent("heaviest", len(shown), len(rows), "assignments.csv" * has_files),
    )


def _blamed(result: Result) -> Section | None:
    instance, rows = result.instance, blamed_points(result)
    if not len(rows) or result.certificate is None:
        return None
    blame = BLAMES[result.certificate["kind"]]
    shown = rows[np.argsort(-instance.weights[rows], kind="stable")[:_MOST_POINTS]]
    columns = _point_columns(instance, shown)
    if has_own_loads(instance):
        columns["load"] = [number(load) for load in instance.loads[shown]]
    return Section(
        f"Points that are {BLAMED_LABEL}",
        table=Table.of_columns(columns.items()),
        caption=f"{blame} {_extent('heaviest', len(shown), len(rows))}".rstrip(),
    )


def _point_columns(instance: Instance, rows: Indices) -> dict[str, list[str]]:
    columns = {"point": [str(row) for row in input_rows(instance)[rows]]}
    if instance.names:
        columns["name"] = [shortened(instance.names[row], _LONGEST_NAME) for row in rows]
    return columns | {"weight": [number(weight) for weight in instance.weights[rows]]}


def _extent(order: str, shown: int, count: int, file: str = "") -> str:
    """Say what a table leaves out, if anything, and which file has it."""
    if shown == count:
        return ""
    return f"These are the {order} {shown} of {count:,}" + (f"; {file} has all." if file else ".")
