"""The HTML report, and its plots as functions that take a Matplotlib `Axes`."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .charts import plot_gap, plot_history, plot_loads, plot_progress, plot_sweep
    from .page import render_report
    from .placement import plot_solution
    from .scenario_charts import plot_scenarios, plot_trade_off

__all__ = [
    "plot_gap",
    "plot_history",
    "plot_loads",
    "plot_progress",
    "plot_scenarios",
    "plot_solution",
    "plot_sweep",
    "plot_trade_off",
    "render_report",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "charts": ["plot_gap", "plot_history", "plot_loads", "plot_progress", "plot_sweep"],
        "page": ["render_report"],
        "placement": ["plot_solution"],
        "scenario_charts": ["plot_scenarios", "plot_trade_off"],
    },
)
