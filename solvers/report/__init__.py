"""The HTML report, and its plots as functions that take a Matplotlib `Axes`."""

from typing import TYPE_CHECKING

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .charts import plot_gap, plot_history, plot_progress, plot_sweep
    from .page import render_report
    from .placement import plot_solution

__all__ = [
    "plot_gap",
    "plot_history",
    "plot_progress",
    "plot_solution",
    "plot_sweep",
    "render_report",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "plot_gap": ".charts",
        "plot_history": ".charts",
        "plot_progress": ".charts",
        "plot_solution": ".placement",
        "plot_sweep": ".charts",
        "render_report": ".page",
    },
)
