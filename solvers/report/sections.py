"""The parts from which each kind of report is put together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.text import Table, format_gap
from ..experiments.comparison import Comparison
from ..results.result import Result
from ..results.summaries import center_table, is_weighted
from .charts import proving
from .colours import PALETTE, center_colours
from .descent import find_descent
from .figures import as_png, progress_figure, solutions_figure
from .placement import MOST_DRAWN
from .player import Player, make_player
from .style import shortened
from .view import View
from .wording import number


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it, in this order. `file` names the picture's own PNG."""

    title: str = ""
    table: Table | None = None
    best_row: int | None = None
    swatches: Sequence[str] = ()
    picture: bytes | None = None
    player: Player | None = None
    caption: str = ""
    notes: Sequence[str] = ()
    file: str = ""


def solutions_section(view: View, panels: Sequence[tuple[str, Result]], like: Result) -> Section:
    """Show labelled results side by side, in the colours of `like`."""
    instance = like.instance
    sentences = ["Each point has the colour of its centre."]
    if len(panels) > 1:
        sentences.append("Centres are matched between panels by the points that they share.")
    if is_weighted(instance):
        sentences.append("A larger point has more weight.")
    if instance.n > MOST_DRAWN:
        sentences.append(f"A sample of {MOST_DRAWN:,} of the {instance.n:,} points is drawn.")
    titled = [(_panel_title(label, result), result) for label, result in panels]
    return Section(
        "Centres and assignments",
        picture=as_png(solutions_figure(view, titled, like)),
        caption=" ".join([*sentences, view.caption]),
        file="solutions.png",
    )


def progress_section(subject: Result | Comparison) -> Section:
    """Show the cost and the bound closing on each other."""
    results = [subject] if isinstance(subject, Result) else subject.results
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
    if descent is None:
        return Section(
            title, caption="DCA takes no step here: the centres leave nothing to choose."
        )
    player = make_player(descent, view, like)
    return Section(title, player=player, caption=player.caption, file="dca.png")


def centers_section(title: str, result: Result) -> Section:
    """List the centres in their colours, each with the nearest named point that it serves."""
    table = center_table(result)
    if result.instance.names:
        rows = [[*row, _nearest_name(result, center)] for center, row in enumerate(table.rows)]
        table = Table([*table.header, "nearest point"], rows)
    shown = len(table.rows)
    return Section(
        title,
        table,
        swatches=[PALETTE[colour] for colour in center_colours(result)],
        caption=f"These are the first {shown} of {result.k:,} centres." if shown < result.k else "",
    )


def _panel_title(label: str, result: Result) -> str:
    gap = "" if result.gap is None else f", gap {format_gap(result.gap)}"
    return f"{label}{gap}\ncost {number(result.cost)}"


def _nearest_name(result: Result, center: int) -> str:
    served = np.flatnonzero(result.assignment == center)
    if not len(served) or not result.instance.names:
        return ""
    return shortened(result.instance.names[served[result.distances[served].argmin()]], 80)
