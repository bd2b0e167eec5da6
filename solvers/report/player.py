"""What the slider needs: a background drawn by Matplotlib, and each step in its pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..core.proposal import Step
from ..results.result import Result
from .charts import plot_history, plot_parameters
from .colours import PALETTE, center_numbers, inherited_colours, text_colour
from .descent import MOST_POINTS, PlayedRun, sample_rows
from .figures import DPI, as_png, new_figure
from .lineup import Entry
from .placement import MOST_NUMBERED, center_diameter, diameters, draw_solution, is_linked
from .style import LEGEND, shortened
from .view import View
from .wording import number, step_cost_name

_MOST_FRAMES = 150
_MOST_MARKS = (
    160_000  # points and centres over all frames and sliders, which keeps their data under 4 MB
)
_MOST_SLICES = 4
_PIE_ZOOM = 1.35  # a pie needs more room than a dot
_TIGHT_LEGEND = {"borderaxespad": 0, "handlelength": 1.4, "columnspacing": 1, "handletextpad": 0.5}
_READOUTS = (("mu", 3), ("alpha", 3), ("objective", 7), ("cost", 7))


@dataclass(frozen=True)
class Player:
    """The slider's background, its last frame as a picture, and the data for its script."""

    background: bytes
    last_frame: bytes
    data: dict[str, Any]
    cost_name: str
    caption: str


def make_player(descent: PlayedRun, entry: Entry, count: int, *, with_last_frame: bool) -> Player:
    """Lay out one of `count` descents in the view and the colours of the entry that it is for."""
    result, view, like = descent.result, entry.view, entry.result
    assert view is not None
    instance, history = result.instance, result.history
    rows, _ = sample_rows(instance.weights, MOST_POINTS)
    shown = Instance(
        instance.points[rows], 1, instance.weights[rows], metric=instance.metric, unit=instance.unit
    )
    frames = np.clip(_MOST_MARKS // count // (len(rows) + result.k), 2, _MOST_FRAMES)
    steps = np.unique(np.linspace(0, len(history) - 1, frames).round().astype(int))
    corners = view.corners(like.instance, np.vstack([history[step].centers for step in steps]))
    cost_name = "sample's cost" if descent.is_sample else step_cost_name(instance)
    figure, stage, charts = _draw_background(result, view, corners, cost_name)
    background = as_png(figure)
    figure.set_layout_engine("none")

    own_view = view.showing(instance)
    colours, numbers = inherited_colours(result, like, entry.colours), center_numbers(result, like)
    numbered = result.k <= MOST_NUMBERED
    data = {
        "size": np.round(figure.bbox.size).tolist(),
        "stage": [stage.bbox.x0, figure.bbox.height - stage.bbox.y1, *stage.bbox.size],
        "points": _pixels(stage, own_view.points[rows]),
        "radii": (diameters(shown) * _PIE_ZOOM * DPI / 72 / 2).round(1).tolist(),
        "names": instance.names and [shortened(instance.names[row], 60) for row in rows],
        "colours": [PALETTE[colour] for colour in colours],
        "textColours": [text_colour(PALETTE[colour]) for colour in colours],
        "existing": len(instance.existing),
        "centerRadius": center_diameter(result.k, numbered) * DPI / 72 / 2,
        "numbers": numbers.tolist(),
        "numbered": numbered,
        "linked": is_linked(view, shown),
        "mapWidth": stage.bbox.width if view.projection else None,
        "charts": [(figure.bbox.height - ax.bbox.intervaly).round().tolist() for ax in charts],
        "frames": [
            {
                "step": int(step),
                "cursor": _pixels(charts[0], np.array([[step, 0]]))[0][0],
                "centers": _pixels(stage, view.place(history[step].centers)),
                "shares": _shares(history[step], shown, rows),
                **{
                    name: number(getattr(history[step], name), digits) for name, digits in _READOUTS
                },
            }
            for step in steps
        ],
    }
    last_frame = b""
    if with_last_frame:
        draw_solution(stage, own_view, result, colours, numbers)
        last_frame = as_png(figure)
    return Player(background, last_frame, data, cost_name, _caption(descent, len(rows), len(steps)))


def _draw_background(
    result: Result, view: View, corners: Floats, cost_name: str
) -> tuple[Figure, Axes, list[Axes]]:
    figure = new_figure(float(np.clip(6.4 * view.shape(corners) + 0.5, 4.3, 6)))
    axes = figure.subplot_mosaic("ab;ac", width_ratios=(1.8, 1), height_ratios=(1.7, 1))
    view.draw_frame(axes["a"], corners)
    plot_history(axes["b"], result).lines[-1].set_label(cost_name)
    plot_parameters(axes["c"], result)
    axes["c"].sharex(axes["b"])
    axes["b"].set_xlabel("")
    axes["b"].tick_params(labelbottom=False)
    for chart in (axes["b"], axes["c"]):
        chart.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, **LEGEND, **_TIGHT_LEGEND)
    if view.on_line:
        axes["a"].set_box_aspect(1.5 * view.shape(corners))
    return figure, axes["a"], [axes["b"], axes["c"]]


def _pixels(ax: Axes, places: Floats) -> list[list[int]]:
    """Return positions in the PNG, from its top left."""
    x, y = ax.transData.transform(places).T
    pixels = np.column_stack([x, ax.figure.bbox.height - y])
    return pixels.clip(-1e6, 1e6).round().astype(int).tolist()


def _shares(step: Step, shown: Instance, rows: Indices) -> list[int | list[int]]:
    """For each point: its one centre, or [centre, per cent, centre, per cent, ...]."""
    if step.shares is None:
        return Solution.from_centers(shown, step.centers).assignment.tolist()
    percents = np.rint(100 * step.shares[:, rows].T).astype(int)
    centers = np.argsort(-percents, axis=1, kind="stable")[:, :_MOST_SLICES]
    largest = np.take_along_axis(percents, centers, axis=1)
    slices = np.stack([centers, largest], axis=2).reshape(len(rows), -1).tolist()
    counts = np.count_nonzero(largest, axis=1).tolist()
    return [
        point[0] if point[1] == 100 else point[: 2 * count]
        for point, count in zip(slices, counts, strict=True)
    ]


def _caption(descent: PlayedRun, points: int, frames: int) -> str:
    instance, history = descent.result.instance, descent.result.history
    sentences = [descent.origin]
    if any(step.shares is None for step in history):
        sentences.append(
            "The run was too large to keep all its fractional assignments; without them, a point "
            "has the colour of its nearest centre."
        )
    elif instance.family != "plain":
        sentences.append(
            "Each point is a pie of its shares in the centres, under the constraints. Rest the "
            "pointer on one to read them."
        )
    else:
        sentences.append(
            "Each point is a pie of its shares in the centres, which the penalty α drives to 0 "
            "or 1 as the smoothing μ falls. Rest the pointer on one to read them."
        )
    if instance.capacity is not None and not instance.split:
        sentences.append(
            "The steps may share a point; serving each whole comes after them, and may cost more."
        )
    if instance.family != "plain":
        sentences.append("A step need not be a solution, so it may cost less than the lower bound.")
    sentences.append("The objective depends on μ and α, so it jumps when they change.")
    if points < instance.n:
        sentences.append(f"A sample of {points:,} of the {instance.n:,} points is drawn.")
    if frames < len(history):
        sentences.append(f"The slider stops at {frames} of the {len(history):,} steps.")
    return " ".join(sentences)
