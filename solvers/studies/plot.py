"""The picture of the performance profiles."""

import io
from collections.abc import Collection
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from ..methods.table import METHODS
from ..report.colours import PALETTE
from ..report.style import INK, MUTED, PLAIN, finish_chart, shortened
from .profiles import Point, Profiles

_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.5, 1, 1.5)), (0, (1.5, 1.5)))
_LINEAR_BELOW = 1e-4


def profiles_png(profiles: Profiles) -> bytes:
    """Draw the cost profile beside the time profile."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    cost_ax, time_ax = figure.subplots(1, 2)
    styles = _styles(profiles.cost)
    share = f"share of the {profiles.problems:,} problems"

    # Costs differ by parts in a thousand, so the axis shows ratio − 1, linear only near a tie.
    excess = max(10 * _LINEAR_BELOW, 2 * (_largest_ratio(profiles.cost) - 1))
    cost_ax.set_xscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.6)
    lines = _draw(cost_ax, profiles.cost, styles, shift=1, end=excess)
    cost_ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{100 * x:g}%"))
    finish_chart(cost_ax, "cost above the best method's, at most", share, "Cost")

    factor = max(10, 1.5 * _largest_ratio(profiles.time))
    time_ax.set_xscale("log", base=2 if factor < 300 else 10)
    _draw(time_ax, profiles.time, styles, shift=0, end=factor)
    time_ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}×"))
    time_ax.xaxis.set_minor_formatter(NullFormatter())
    title = f"Time, for runs within {100 * profiles.tolerance:g}% of the best cost"
    finish_chart(time_ax, "time relative to the fastest method's, at most", share, title)

    if lines:
        labels = [shortened(method) for method in styles]
        legend = figure.legend(lines, labels, loc="outside right upper", handlelength=3.5)
        legend.set_frame_on(False)
        for text in legend.get_texts():
            text.set(color=INK, fontsize=9, **PLAIN)
    else:
        for ax in (cost_ax, time_ax):
            ax.text(
                0.5, 0.5, "Nothing to compare", color=MUTED, ha="center", transform=ax.transAxes
            )
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=140)
    return picture.getvalue()


def _styles(methods: Collection[str]) -> dict[str, dict[str, Any]]:
    """Give each method a thinner line than the one below it, so that tied curves all show."""
    spare = cycle(PALETTE[5:])
    dashes = cycle(_DASHES)
    return {
        method: {
            "color": METHODS[method].colour if method in METHODS else next(spare),
            "linestyle": next(dashes),
            "linewidth": 1.4 + 1.8 * (1 - (place + 1) / len(methods)),
        }
        for place, method in enumerate(methods)
    }


def _largest_ratio(curves: dict[str, list[Point]]) -> float:
    return min(max((curve[-1].ratio for curve in curves.values()), default=1), 1e12)


def _draw(
    ax: Axes,
    curves: dict[str, list[Point]],
    styles: dict[str, dict[str, Any]],
    shift: float,
    end: float,
) -> list[Any]:
    lines = []
    for method, curve in curves.items():
        ratios = [point.ratio - shift for point in curve]
        shares = [point.share for point in curve]
        ratios.append(max(end, ratios[-1]))
        lines += ax.step(ratios, [*shares, shares[-1]], where="post", **styles[method])
    ax.set(xlim=(1 - shift, end), ylim=(-0.02, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return lines
