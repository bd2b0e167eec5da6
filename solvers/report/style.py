"""The look that all plots share, set on each `Axes` and never globally."""

from typing import Any

from matplotlib.axes import Axes

INK = "#1f2933"
MUTED = "#616e7c"
FAINT = "#e4e7eb"
BLUE = "#1f6fb4"
ORANGE = "#e07b00"
MISSED = "#c62f2f"
UNSERVED = "#9aa5b1"
SUPPLIER = "#ffd54a"
ROAD = "#c3c9d0"

LEGEND: dict[str, Any] = {"fontsize": 8.5, "labelcolor": INK, "edgecolor": "none"}
# For text that comes from the user, where $ and _ are only characters.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def shortened(text: str, most: int = 40) -> str:
    """Return `text` on one line of at most `most` characters."""
    line = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return line if len(line) <= most else line[: most - 1] + "…"


def label_axes(ax: Axes, horizontal: str, vertical: str) -> None:
    """Name the axes, and quieten their frame and ticks."""
    ax.set_xlabel(horizontal, color=MUTED, fontsize=9.5, **PLAIN)
    ax.set_ylabel(vertical, color=MUTED, fontsize=9.5, **PLAIN)
    ax.tick_params(which="both", color="#b8c0c9", labelcolor=MUTED, labelsize=8.5)
    ax.spines[:].set_color("#b8c0c9")
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set(color=MUTED, fontsize=8.5)


def set_title(ax: Axes, title: str) -> None:
    """Give the plot a title."""
    ax.set_title(title, color=INK, fontsize=10.5, **PLAIN)


def finish_chart(
    ax: Axes, horizontal: str, vertical: str, title: str, *, legend_beside: bool = False
) -> None:
    """Give a line chart its labels, grid and legend."""
    label_axes(ax, horizontal, vertical)
    set_title(ax, title)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT, linewidth=0.7)
    ax.minorticks_off()
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        ax.legend(**LEGEND, **(place if legend_beside else {}))
