"""The parts from which each kind of report is put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.text import Table, format_gap, format_share
from ..experiments.comparison import Comparison
from ..results.constraint_effects import describe_constraints
from ..results.result import Result
from ..results.service import (
    center_capacities,
    center_names,
    deliveries,
    input_rows,
    is_weighted,
    missed_shares,
    sites_are_points,
)
from ..results.tables import center_table
from .charts import plot_loads, proving, solved
from .colours import PALETTE, center_colours
from .coverage import coverage_table, describe_coverage
from .descent import find_descent
from .explorer import explorer_data
from .figures import as_png, chart_figure, progress_figure, solutions_figure
from .overlays import MOST_ROADS, MOST_SITES, circle_radius, missed_label, roads_of
from .placement import MOST_DRAWN
from .player import Player, make_player
from .style import shortened
from .view import View
from .wording import length, number

Panels = Sequence[tuple[str, Result]]

_MOST_MISSED = 30


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it, in this order. `file` names the picture's own PNG.

    `bars` gives for each row of the table how far to fill some of its cells, by column.
    """

    title: str = ""
    table: Table | None = None
    best_row: int | None = None
    swatches: Sequence[str] = ()
    bars: Sequence[Mapping[int, float]] = ()
    map: str = ""  # the packed data of the map that can be explored
    map_replaces_picture: bool = False  # on a screen
    picture: bytes | None = None
    player: Player | None = None
    caption: str = ""
    notes: Sequence[str] = ()
    file: str = ""


def solutions_section(
    view: View, panels: Panels, like: Result, *, explorable: bool = True
) -> Section:
    """Show `like` as a map to explore, and labelled results side by side in its colours."""
    sentences = ["Each point has the colour of its centre."] if like.has_solution else []
    data, left_out = explorer_data(view, like) if explorable and like.has_solution else ("", "")
    if len(panels) > 1 and like.has_solution:
        sentences.append("Centres are matched between panels by the points that they share.")
        if data:
            label = next(label for label, result in panels if result is like)
            sentences.append(f"The large map on a screen shows {label}.")
    sentences += [*_map_key(like), left_out, view.caption]
    titled = [(_panel_title(label, result), result) for label, result in panels]
    return Section(
        "Centres and assignments" if like.has_solution else "The points",
        map=data,
        map_replaces_picture=len(panels) == 1,
        picture=as_png(solutions_figure(view, titled, like)),
        caption=" ".join(filter(None, sentences)),
        file="solutions.png",
    )


def coverage_section(panels: Panels, like: Result) -> Section | None:
    """Give the share of demand within each distance, for each result that has a solution."""
    if not deliveries(like).weights.any():
        return None
    table, bars = coverage_table([panel for panel in panels if panel[1].has_solution], like)
    label = next(label for label, result in panels if result is like) if len(panels) > 1 else ""
    return Section(
        "Demand within each distance", table, bars=bars, caption=describe_coverage(like, label)
    )


def missed_section(result: Result) -> Section | None:
    """List the points that are not served or not covered, those that lack the most first."""
    instance, missed = result.instance, missed_shares(result)
    if not len(rows := np.flatnonzero(missed)):
        return None
    shown = rows[np.argsort(-(instance.weights * missed)[rows], kind="stable")[:_MOST_MISSED]]
    columns = {"point": [str(row) for row in input_rows(instance)[shown]]}
    if instance.names:
        columns["name"] = [shortened(instance.names[row], 80) for row in shown]
    columns["weight"] = [number(weight) for weight in instance.weights[shown]]
    if (missed[shown] < 1).any():
        columns["share missed"] = [format_share(share) for share in missed[shown]]
    columns["distance"] = [
        length(distance, instance) if np.isfinite(distance) else "not served"
        for distance in result.distances[shown]
    ]
    caption = f"These are the {len(shown)} heaviest of {len(rows):,}; assignments.csv has all."
    return Section(
        f"Points that are {missed_label(instance)}",
        Table.of_columns(columns.items()),
        caption=caption if len(shown) < len(rows) else "",
    )


def constraints_section(result: Result) -> Section | None:
    """Say what the constraints cost, and show each centre's load against its capacity."""
    caption = " ".join(describe_constraints(result))
    if center_capacities(result) is None:
        return Section("What the constraints cost", caption=caption) if caption else None
    picture = as_png(chart_figure(partial(plot_loads, result=result), height=3))
    title = "Loads, and what the constraints cost"
    return Section(title, picture=picture, caption=caption, file="loads.png")


def progress_section(subject: Result | Comparison) -> Section:
    """Show the cost and the bound closing on each other."""
    results = solved(subject)
    title, caption = "Cost against time", "The best cost found so far."
    if proving(results):
        title = "Cost and bound against time"
        caption = (
            "The optimum lies in the shaded band, between the best cost found so far and the best "
            "bound proved so far. Values far from the final ones are off its scale."
        )
        if len(results) > 1:
            caption += " On the right, a dot marks where each method stopped."
    picture = as_png(progress_figure(subject, results))
    return Section(title, picture=picture, caption=caption, file="progress.png")


def player_section(view: View, results: Sequence[Result], like: Result) -> Section:
    """Play a descent of DCA."""
    title = "DCA step by step"
    descent = find_descent(results)
    if descent is None and like.instance.family != "plain" and like.k > len(like.instance.existing):
        return Section(title, caption="For this problem, it needs a run of dca with history=True.")
    if descent is None:
        return Section(
            title, caption="DCA takes no step here: the centres leave nothing to choose."
        )
    player = make_player(descent, view, like)
    return Section(title, player=player, caption=player.caption, file="dca.png")


def centers_section(title: str, result: Result) -> Section:
    """List the centres in their colours. Unless all have names, the nearest points give some."""
    table = center_table(result)
    if result.instance.names and not all(center_names(result) or [""]):
        rows = [[*row, _nearest_name(result, center)] for center, row in enumerate(table.rows)]
        table = Table([*table.header, "nearest point"], rows)
    shown, bars = len(table.rows), []
    if (capacities := center_capacities(result)) is not None:
        used = np.divide(result.loads, capacities, out=np.ones(result.k), where=capacities > 0)
        column = len(table.header) - 1 - table.header[::-1].index("load")  # an axis may be so named
        bars = [{column: share} for share in used[:shown]]
    colours = center_colours(result) if result.instance.has_positions else ()
    return Section(
        title,
        table,
        swatches=[PALETTE[colour] for colour in colours],
        bars=bars,
        caption=f"These are the first {shown} of {result.k:,} centres." if shown < result.k else "",
    )


def _map_key(result: Result) -> list[str]:
    """Return the sentences that explain the marks on a result's map."""
    instance = result.instance
    sentences = []
    if is_weighted(instance):
        sentences.append("A larger point has more weight.")
    if instance.n > MOST_DRAWN:
        sentences.append(f"A sample of {MOST_DRAWN:,} of the {instance.n:,} points is drawn.")
    if instance.at_sites and not sites_are_points(instance):
        sentences.append(f"A diamond is a {'closed' if result.has_solution else 'candidate'} site.")
        if instance.site_count > MOST_SITES:
            sentences.append(f"At most {MOST_SITES:,} of them are drawn.")
    if (roads := roads_of(instance)) is not None:
        sentences.append("Grey lines are the network, along which distances are measured.")
        if len(roads) > MOST_ROADS:
            sentences.append(f"At most its {MOST_ROADS:,} longest edges are drawn.")
    if instance.metric == "table":
        sentences.append("Distances come from the table, not from the map.")
    if result.split_shares is not None:
        sentences.append("A point with a dark ring is shared between centres.")
    if result.has_solution and (circle := circle_radius(result)):
        shape = "A circle" if instance.norm == 2 else "An outline"
        sentences.append(f"{shape} is the {circle[1]} round its centre.")
    if result.has_solution and missed_shares(result).any():
        sentences.append(f"A point with a red cross is {missed_label(instance)}.")
    if result.has_solution and instance.capacity is not None:
        sentences.append("Under capacities, a point's centre need not be its nearest.")
    return sentences


def _panel_title(label: str, result: Result) -> str:
    if not result.has_solution:
        return f"{label}\n{result.status}"
    gap = "" if result.gap is None else f", gap {format_gap(result.gap)}"
    return f"{label}{gap}\ncost {number(result.cost)}"


def _nearest_name(result: Result, center: int) -> str:
    served = np.flatnonzero(result.assignment == center)
    if not len(served) or not result.instance.names:
        return ""
    return shortened(result.instance.names[served[result.distances[served].argmin()]], 80)
