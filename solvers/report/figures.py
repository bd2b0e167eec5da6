"""The report's figures, laid out and turned into PNG files."""

import io
import math
import warnings
from base64 import b64encode
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, features

from ..experiments.comparison import Comparison
from ..results.result import Result
from .charts import plot_gap, plot_progress, proving
from .lineup import Entry
from .placement import draw_solution
from .style import MUTED, PLAIN, set_title

WIDTH = 11.0  # inches
DPI = 170
_TITLE_HEIGHT = 0.5
_LARGE_PICTURE = 200_000  # bytes
_FEW_POINTS = 400  # can be told apart in a small panel


def new_figure(height: float) -> Figure:
    """Return a figure as wide as the page, which pyplot knows nothing of."""
    return Figure((WIDTH, height), dpi=DPI, layout="constrained", facecolor="white")


def as_png(figure: Figure) -> bytes:
    """Return the figure as a PNG file. It is drawn once, where `savefig` would draw it twice."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a column's name
        FigureCanvasAgg(figure).print_png(buffer)
    return buffer.getvalue()


def as_uri(png: bytes) -> str:
    """Return a picture as a data URI. A large one becomes WebP, at a fraction of its size."""
    kind, content = "png", png
    if len(png) > _LARGE_PICTURE and features.check("webp"):
        buffer = io.BytesIO()
        Image.open(io.BytesIO(png)).convert("RGB").save(buffer, "webp", quality=88, method=1)
        kind, content = "webp", buffer.getvalue()
    return f"data:image/{kind};base64,{b64encode(content).decode()}"


def solutions_figure(panels: Sequence[Entry], titles: Sequence[str], leader: Entry) -> Figure:
    """Draw titled solutions side by side, in the leader's frame."""
    view, corners, like = leader.view, leader.corners, leader.result
    assert view is not None
    shape, single = view.shape(corners), len(panels) == 1
    columns = _columns(len(panels), shape, like.instance.n)
    rows = math.ceil(len(panels) / columns)
    panel_height = min(shape * (WIDTH - 0.6) / columns, 6.5 if single else 4)
    figure = new_figure(rows * (panel_height + _TITLE_HEIGHT) + 0.4)
    for place, (title, panel) in enumerate(zip(titles, panels, strict=True)):
        ax = figure.add_subplot(rows, columns, place + 1)
        view.draw_frame(ax, corners)
        numbers = np.arange(len(like.centers)) if single else None
        draw_solution(ax, view, panel.result, panel.colours, numbers)
        set_title(ax, title.replace("\n", ", ") if single else title)
        ax.tick_params(labelleft=place % columns == 0, labelbottom=place + columns >= len(panels))
        if panel is not leader and (legend := ax.get_legend()):
            legend.remove()
    if not single:
        for ax in figure.axes:
            ax.set(xlabel="", ylabel="")
        for set_label, label in zip((figure.supxlabel, figure.supylabel), view.labels, strict=True):
            if label:
                set_label(label, color=MUTED, fontsize=9.5, **PLAIN)
    return figure


def progress_figure(subject: Result | Comparison, results: Sequence[Result]) -> Figure:
    """Draw the best bound closing on its run's cost, and beside it every run's gap."""
    provers = proving(results)
    if not provers:
        return chart_figure(lambda ax: plot_progress(ax, subject))
    figure = new_figure(4.2)
    prover = max(provers, key=lambda result: result.trace[-1].lower_bound or 0)
    left, right = figure.subplots(1, 2, width_ratios=(1, 1 if len(results) == 1 else 1.35))
    plot_progress(left, prover)
    plot_gap(right, subject)
    if len(results) > 1:
        set_title(left, f"The cost and bound of {prover.method}")
    else:
        right.set_xlim(left.get_xlim())
    return figure


def chart_figure(plot: Callable[[Axes], object], height: float = 4) -> Figure:
    """Draw one chart across the page."""
    figure = new_figure(height)
    plot(figure.add_subplot())
    return figure


def _columns(panels: int, shape: float, points: int) -> int:
    """Return how many panels stand in a row. Flat or crowded ones need more width."""
    crowded = points > _FEW_POINTS
    if shape < 0.3 or (shape < 0.75 and panels <= 6 and (crowded or panels == 4)):
        return min(panels, 2)
    if panels == 4 or (panels > 6 and (shape > 0.85 or not crowded)):
        return 4
    return min(panels, 3)
