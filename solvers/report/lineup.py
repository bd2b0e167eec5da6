"""The results that one page shows, laid out so that they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from ..results.problem_line import is_geographic
from ..results.result import Result
from .colours import panel_colours
from .view import View

MOST_CHOICES = 50
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Entry:
    """A labelled result. With positions it has a view, a frame, and a colour for each centre."""

    label: str
    result: Result
    view: View | None
    corners: Floats
    colours: Indices


@dataclass(frozen=True)
class Lineup:
    """What the reader can choose among, the one shown first, and those that stand side by side."""

    entries: Sequence[Entry]
    leader: Entry
    panels: Sequence[Entry]

    @classmethod
    def of(
        cls, labelled: Sequence[tuple[str, Result]], leader: Result, most_panels: int | None = None
    ) -> "Lineup":
        """Lay out results. With `most_panels`, the panels are so many of those with a solution."""
        lead = next(pair for pair in labelled if pair[1] is leader)
        labelled = _evenly(labelled, MOST_CHOICES, lead)
        laid_out: dict[str, Entry] = {}
        for label, result in [lead, *labelled]:
            if label not in laid_out:
                alike = [pair for pair in labelled if same_map(pair[1].instance, result.instance)]
                laid_out |= {entry.label: entry for entry in _in_one_frame(alike, result)}
        entries, first = [laid_out[label] for label, _ in labelled], laid_out[lead[0]]
        panels = [one for one in entries if same_map(one.result.instance, leader.instance)]
        if not leader.has_solution:
            panels = [first]
        elif most_panels:
            panels = _evenly([one for one in panels if one.result.has_solution], most_panels, first)
        return cls(entries, first, panels)

    def naming(self, title: str, entry: Entry) -> str:
        """Add to a title which result it is about, unless there is only one."""
        return f"{title}, for {entry.label}" if len(self.entries) > 1 else title


def same_map(one: Instance, other: Instance) -> bool:
    """Tell whether two instances have the same points, and distances that can be compared."""

    def kind(instance: Instance) -> tuple[object, ...]:
        return instance.axes, instance.metric, instance.distance_unit, is_geographic(instance)

    return kind(one) == kind(other) and np.array_equal(one.points, other.points)


def _in_one_frame(labelled: Sequence[tuple[str, Result]], model: Result) -> list[Entry]:
    """Give results on the same points one view, and colours that follow those of `model`."""
    uncoloured = np.empty(0, dtype=np.intp)
    if not model.instance.has_positions:
        return [Entry(*pair, None, np.empty((0, 2)), uncoloured) for pair in labelled]
    view, results = View.of(model.instance), [result for _, result in labelled]
    centers = np.vstack([result.centers for result in results])
    corners = view.corners(model.instance, centers, [result.instance for result in results])
    colours: dict[Result, Indices] = {}
    if solved := [result for result in results if result.has_solution]:
        lead = solved.index(model) if model.has_solution else 0
        colours = dict(zip(solved, panel_colours(solved, lead), strict=True))
    return [
        Entry(label, result, view, corners, colours.get(result, uncoloured))
        for label, result in labelled
    ]


def _evenly(items: Sequence[Item], most: int, kept: Item) -> list[Item]:
    """Return at most so many items at even steps, with `kept` in place of its nearest."""
    if len(items) <= most:
        return list(items)
    picks, place = np.linspace(0, len(items) - 1, most).round().astype(int), items.index(kept)
    picks[np.abs(picks - place).argmin()] = place
    return [items[pick] for pick in np.unique(picks)]
