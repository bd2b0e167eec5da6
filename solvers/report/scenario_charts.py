"""Charts that set scenarios side by side."""

import numpy as np
from matplotlib.axes import Axes

from mflp_models.errors import InputError

from ..experiments.scenarios import Scenarios
from ..results.result import Result
from ..results.service import trip_lengths
from ..results.summaries import cost_parts
from .colours import PALETTE
from .lineup import same_map
from .style import BLUE, INK, MUTED, PLAIN, finish_chart, shortened
from .wording import cost_name, cost_unit, number

_NOTE = {"textcoords": "offset points", "size": 8.5, "color": INK, **PLAIN}
_LABEL_ROOM = (0.16, 0.06)  # shares of the frame, within which two labels would collide


def plot_scenarios(ax: Axes, scenarios: Scenarios) -> Axes:
    """Draw each scenario's cost as a bar of its parts, with a mark at its lower bound.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_models import Instance
        >>> from mflp_solvers import scenarios
        >>> both = scenarios({f"k = {k}": Instance([0, 1, 10, 12], k) for k in (1, 2)})
        >>> plot_scenarios(Figure().add_subplot(), both).get_xlabel()
        'total distance'
    """
    solved = _solved(scenarios).values()
    parts = [_parts(result) for result in scenarios]
    places, ends = np.arange(len(parts)), np.zeros(len(parts))
    for colour, name in zip(PALETTE, dict.fromkeys(n for one in parts for n in one), strict=False):
        widths = np.array([one.get(name, 0.0) for one in parts])
        ax.barh(places, widths, 0.62, ends, color=colour, label=name)
        ends = ends + widths
    bounds = [result.lower_bound if result.has_solution else None for result in scenarios]
    if any(bounds):
        ax.plot(np.array(bounds, dtype=float), places, "|", color=INK, ms=15, label="lower bound")
    for place, end, result in zip(places, ends, scenarios, strict=True):
        text = number(result.cost) if result.has_solution else result.status
        ax.annotate(text, (end, place), (6, -3), **_NOTE)
    ax.set_yticks(places, [shortened(name, 50) for name in scenarios.names], **PLAIN)
    ax.set(xlim=(0, 1.2 * ends.max() or 1), ylim=(len(parts) - 0.5, -0.5))
    ax.ticklabel_format(axis="x", scilimits=(-4, 7), useMathText=True)
    (name, unit), *others = {(cost_name(one.instance), cost_unit(one.instance)) for one in solved}
    label = "cost, by each scenario's own measure" if others else name + f" ({unit})" * bool(unit)
    finish_chart(ax, label, "", "", legend_beside=True)
    ax.yaxis.grid(visible=False)
    return ax


def plot_trade_off(ax: Axes, scenarios: Scenarios) -> Axes:
    """Draw each plan's mean trip against its longest, and join those that none beats on both.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_models import Instance
        >>> from mflp_solvers import scenarios
        >>> limits = {f"within {d}": Instance([0, 1, 10], 1, max_distance=d) for d in (5, 9)}
        >>> plot_trade_off(Figure().add_subplot(), scenarios(limits)).get_xlabel()
        'longest trip'
    """
    solved = _solved(scenarios)
    trips = np.array([trip_lengths(result)[::-1] for result in solved.values()])
    ordered = trips[np.lexsort(trips.T[::-1])]
    unbeaten = ordered[ordered[:, 1] < np.append(np.inf, np.minimum.accumulate(ordered[:-1, 1]))]
    ax.plot(*unbeaten.T, color=MUTED, lw=1.2)
    ax.plot(*trips.T, "o", color=BLUE, ms=7)
    ax.margins(0.12, 0.18)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 7), useMathText=True)
    room = _LABEL_ROOM * np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    for place, (name, trip) in enumerate(zip(solved, trips, strict=True)):
        crowd = int((np.abs(trips[:place] - trip) < room).all(axis=1).sum())
        ax.annotate(shortened(name), trip, (6, 6 + 11 * crowd), in_layout=False, **_NOTE)
    unit, *others = {result.instance.distance_unit for result in solved.values()}
    unit = f" ({unit})" if unit and not others else ""
    finish_chart(ax, f"longest trip{unit}", f"mean trip{unit}", "")
    return ax


def has_trade_off(scenarios: Scenarios) -> bool:
    """Tell whether several plans serve the same demand, so that their trips can be compared."""
    first, *others = (result.instance for result in _solved(scenarios).values())
    return bool(others) and all(
        same_map(first, other) and np.array_equal(first.weights, other.weights) for other in others
    )


def _solved(scenarios: Scenarios) -> dict[str, Result]:
    if not isinstance(scenarios, Scenarios):
        raise InputError(
            f"this plot draws what scenarios returns, not a {type(scenarios).__name__}"
        )
    pairs = zip(scenarios.names, scenarios, strict=True)
    if not (solved := {name: result for name, result in pairs if result.has_solution}):
        raise InputError("there is nothing to draw, since no scenario has a solution")
    return solved


def _parts(result: Result) -> dict[str, float]:
    if not result.has_solution:
        return {}
    if result.instance.objective == "total":
        return cost_parts(result)
    return {cost_name(result.instance): result.cost}
