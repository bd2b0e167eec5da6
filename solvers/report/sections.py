"""The sections with a map, a chart or a slider, from which each kind of report is put together."""

from collections.abc import Iterator, Sequence
from functools import partial

from ..api import keywords
from ..core.text import format_gap
from ..experiments.comparison import Comparison
from ..methods.table import METHODS
from ..results.constraint_effects import describe_constraints
from ..results.result import Result
from ..results.service import deliveries
from .charts import plot_loads, proving, solved
from .coverage import coverage_table, describe_coverage
from .descent import find_descent
from .explorer import packed_maps
from .figures import as_png, chart_figure, progress_figure, solutions_figure
from .lineup import Entry, Lineup
from .listings import PLAN
from .map_key import map_key
from .player import make_player
from .section import Choice, Chooser, Section
from .style import shortened
from .wording import number

_RUN = "run"  # the kind of choice that the slider follows


def solutions_section(lineup: Lineup, noun: str = "", *, explorable: bool = True) -> Section | None:
    """Show the chosen result as a map to explore, and the panels side by side.

    `noun` says what the results differ in. Without positions, only the list to choose from is left.
    """
    leader, panels = lineup.leader, lineup.panels
    choices = [Choice(PLAN, one.label, one is leader) for one in lineup.entries]
    chooser = Chooser(f"Show the {noun}", choices) if explorable and len(choices) > 1 else None
    maps = packed_maps(lineup) if explorable else None
    if leader.view is None:
        return Section(chooser=chooser, maps=maps) if chooser else None
    sentences = map_key([panel.result for panel in panels])
    if len(panels) > 1:
        sentences.append("Centres are matched between panels by the points that they share.")
    return Section(
        "Centres and assignments" if leader.result.has_solution else "The points",
        chooser=chooser,
        maps=maps,
        map_replaces_picture=len(panels) == 1,
        picture=as_png(solutions_figure(panels, list(map(_panel_title, panels)), leader)),
        caption=" ".join(filter(None, [*sentences, leader.view.caption])),
        file="solutions.png",
    )


def coverage_section(lineup: Lineup) -> Section | None:
    """Give the share of demand within each distance, for each panel that has a solution."""
    like = lineup.leader.result
    if not deliveries(like).weights.any():
        return None
    panels = [(one.label, one.result) for one in lineup.panels if one.result.has_solution]
    table, bars = coverage_table(panels, like)
    caption = describe_coverage(like, lineup.leader.label if len(lineup.entries) > 1 else "")
    return Section("Demand within each distance", table=table, bars=bars, caption=caption)


def constraints_section(lineup: Lineup) -> Section | None:
    """Say what the leader's constraints cost, and show each centre's load against its limits."""
    result, title = lineup.leader.result, partial(lineup.naming, entry=lineup.leader)
    caption = " ".join(describe_constraints(result))
    if result.instance.capacity is None and result.instance.min_load is None:
        return Section(title("What the constraints cost"), caption=caption) if caption else None
    picture = as_png(chart_figure(partial(plot_loads, result=result), height=3))
    return Section(
        title("Loads, and what the constraints cost"),
        picture=picture,
        caption=caption,
        file="loads.png",
    )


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


def player_sections(entries: Sequence[Entry], first: Entry) -> Iterator[Section]:
    """Yield a slider for each entry whose problem DCA can take, and a list to choose among them."""
    entries = [one for one in entries if one.view is not None and _takes_dca(one.result)]
    if len(entries) < 2:
        yield from map(player_section, entries)
        return
    first = first if first in entries else entries[0]
    choices = [Choice(_RUN, one.label, one is first) for one in entries]
    yield Section("DCA step by step", chooser=Chooser("Play the steps for", choices))
    for entry, choice in zip(entries, choices, strict=True):
        yield player_section(entry, choice, len(entries))


def player_section(entry: Entry, choice: Choice | None = None, count: int = 1) -> Section:
    """Play a descent of DCA. It is one of `count`, which share the room on the page."""
    result, title = entry.result, "" if choice else "DCA step by step"
    opening = f"For {entry.label}: " if choice else ""
    if (descent := find_descent(result, count)) is None:
        caption = "DCA takes no step here: the centres leave nothing to choose."
        if result.instance.family != "plain" and result.k > len(result.instance.existing):
            caption = "For this problem, it needs a run of dca with history=True."
        return Section(title, caption=opening + caption, choice=choice)
    has_file = choice is None or choice.is_first
    player = make_player(descent, entry, count, with_last_frame=has_file)
    caption, file = opening + player.caption, "dca.png" * has_file
    return Section(title, player=player, caption=caption, file=file, choice=choice)


def _takes_dca(result: Result) -> bool:
    instance, dca = result.instance, METHODS["dca"]
    if not result.has_solution or instance.at_sites or dca.lack(instance):
        return False
    return "history" in keywords(dca.function_for(instance))  # For a service level it keeps none.


def _panel_title(entry: Entry) -> str:
    result = entry.result
    if not result.has_solution:
        return f"{shortened(entry.label)}\n{result.status}"
    gap = "" if result.gap is None else f", gap {format_gap(result.gap)}"
    return f"{shortened(entry.label)}\ncost {number(result.cost)}{gap}"
