"""Line charts: cost, bound and gap against time, cost against k, and a descent step by step."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from mflp_models.errors import InputError
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ..experiments.comparison import Comparison
from ..experiments.sweep import Sweep
from ..methods.table import METHODS
from ..outside import method_of
from ..results.result import Result
from ..results.service import center_capacities, full_centers
from .colours import PALETTE
from .style import BLUE, FAINT, INK, MISSED, MUTED, ORANGE, finish_chart
from .wording import cost_name, cost_unit, gap_formula, number, step_cost_name

_EARLIEST = 1e-4  # seconds; a logarithmic axis has no 0
_FARTHEST_COST = 1.3  # times the best; a worse method would flatten all the others
_SMALLEST_GAP = 1e-4  # per cent; a closed gap is drawn here
_SPARE = PALETTE[5:]  # unlike the built-in methods' colours
_PERCENT = FuncFormatter(lambda value, _: f"{number(value)}%")


def plot_progress(ax: Axes, subject: Result | Comparison) -> Axes:
    """Draw each run's best cost, and its best lower bound, against time.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import solve
        >>> result = solve(Instance([0, 1, 10, 12], k=2))
        >>> plot_progress(Figure().add_subplot(), result).get_xlabel()
        'seconds'
    """
    results = _results_of(subject)
    least = min(result.cost for result in results)
    near = [result for result in results if result.cost <= _FARTHEST_COST * least]
    for result in results:
        seconds, costs, bounds = _timeline(result)
        colour = _colour(result, results)
        prefix = f"{result.method}: " if len(results) > 1 else ""
        label = result.method + (" (off the scale)" if result not in near else "")
        _staircase(ax, seconds, costs, colour, label if prefix else "best cost")
        if np.isfinite(bounds).any():
            _staircase(ax, seconds, bounds, colour, f"{prefix}lower bound", "--")
            # Before the first bound, the optimum is only known not to be negative.
            band = ax.fill_between(seconds, costs, np.nan_to_num(bounds), step="post", lw=0)
            band.set(color=colour, alpha=0.1)
    _time_axis(ax, results)
    _zoom_to_the_end(ax, near)
    cost_label = _cost_axis(ax, results[0].instance)
    title = "Cost and lower bound against time" if proving(results) else "Cost against time"
    finish_chart(ax, "seconds", cost_label, title, legend_beside=len(results) > 1)
    return ax


def _colour(result: Result, results: Sequence[Result]) -> str:
    """Return a built-in method's own colour, and a spare one for any other label."""
    built_in = [one.method for one in results if one.method == method_of(one) in METHODS]
    others = [one.method for one in results if one.method not in built_in]
    if result.method not in others:
        return METHODS[result.method].colour
    return _SPARE[others.index(result.method) % len(_SPARE)]


def plot_gap(ax: Axes, subject: Result | Comparison) -> Axes:
    """Draw the gap against time, on a logarithmic scale.

    For one result it is the gap proved by then. In a comparison, each method's best cost so far
    is measured against the best bound of all, so each line ends on the gap in the table.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import solve
        >>> plot_gap(Figure().add_subplot(), solve(Instance([0, 1, 10, 12], k=2))).get_title()
        'The proven gap'
    """
    results = _results_of(subject)
    if results[0].lower_bound is None:
        raise InputError("there is no gap to draw without a lower bound; exact and mip prove one")
    own = len(results) == 1 and bool(proving(results))
    # Where lines coincide, the shorter ones lie on top.
    ranks = np.argsort([-result.seconds for result in results]).argsort()
    for result, rank in zip(results, ranks, strict=True):
        seconds, costs, bounds = _timeline(result)
        bounds = bounds if own else np.full(len(costs), result.lower_bound or 0)
        whole = costs if (total := result.instance.gap_scale) is None else total - bounds
        gaps = (costs - bounds) / np.where(whole, whole, 1)
        percents = np.maximum(100 * gaps, _SMALLEST_GAP)
        colour, layer = _colour(result, results), 2 + rank / 10
        _staircase(ax, seconds, percents, colour, result.method, layer=layer)
    if tolerance := results[0].tolerance:
        ax.axhline(100 * tolerance, color=MUTED, lw=1, ls=":", label="counts as optimal")
    _time_axis(ax, results)
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, high / 30), min(high, 150))
    ax.yaxis.set_major_formatter(
        lambda value, _: ("≤ " if value < 1.01 * _SMALLEST_GAP else "") + _PERCENT(value)
    )
    title = "The proven gap" if own else "The gap to the best bound"
    finish_chart(
        ax, "seconds", gap_formula(results[0].instance), title, legend_beside=len(results) > 1
    )
    return ax


def plot_sweep(ax: Axes, sweep: Sweep) -> Axes:
    """Draw cost against k, with the bounds and, given an opening cost, the best k.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import sweep
        >>> swept = sweep(Instance([0, 1, 10, 12], k=1), [1, 2, 3])
        >>> plot_sweep(Figure().add_subplot(), swept).get_title()
        'Cost against k'
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"plot_sweep draws what sweep returns, not a {type(sweep).__name__}")
    ks = np.array([result.k for result in sweep.results])
    costs = _finite([result.cost for result in sweep.results])
    bounds = _finite([result.lower_bound for result in sweep.results])
    dots = "o-" if len(ks) <= 60 else "-"
    labels, total = (cost_name(sweep.instance), "lower bound"), sweep.instance.gap_scale
    if shows_cover := total is not None and sweep.opening_cost is None:
        costs, bounds = 100 - 100 * np.array([costs, bounds]) / total
        labels = "demand covered", "the most that can be"
    ax.plot(ks, costs, dots, color=BLUE, ms=5, lw=1.8, label=labels[0])
    if np.isfinite(bounds).any():
        ax.plot(ks, bounds, "_", color=INK, ms=11, mew=1, label=labels[1])
    if sweep.opening_cost is not None:
        totals = _finite(sweep.totals)
        label = f"plus {number(sweep.opening_cost)} for each new centre"
        ax.plot(ks, totals, dots, color=ORANGE, ms=5, lw=1.8, label=label)
    if sweep.best is not None:
        totals = _finite(sweep.totals) if sweep.totals else costs
        best = ks == sweep.best_k
        label = f"best: k = {sweep.best_k}"
        ax.plot(ks[best], totals[best], "o", mfc="none", mec=INK, ms=12, label=label)
    for status, marker, colour in (("infeasible", "x", MISSED), ("unknown", "$?$", MUTED)):
        if failed := [result.k for result in sweep.results if result.status == status]:
            # Near the foot of the frame, since they have no cost.
            (marks,) = ax.plot(failed, [0.04] * len(failed), transform=ax.get_xaxis_transform())
            marks.set(marker=marker, color=colour, markersize=7, linestyle="", label=status)
    ax.set_xlim(ks[0] - (margin := 0.04 * max(np.ptp(ks), 5)), ks[-1] + margin)
    ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
    ax.xaxis.set_major_locator(MaxNLocator(15, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    label = "% of demand covered" if shows_cover else _cost_axis(ax, sweep.instance)
    finish_chart(ax, "number of centres, k", label, sweep_title(sweep.instance))
    return ax


def sweep_title(instance: Instance) -> str:
    """Say what a sweep's chart shows."""
    shown = {"cover": "Cover", "longest": "The longest trip"}.get(instance.objective, "Cost")
    return f"{shown} against k"


def plot_history(ax: Axes, result: Result) -> Axes:
    """Draw DCA's own objective and the true cost at each step of a run with `history=True`.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import solve
        >>> result = solve(Instance([0, 1, 10, 12], k=2), "dca", history=True)
        >>> plot_history(Figure().add_subplot(), result).get_xlabel()
        'step'
    """
    if not isinstance(result, Result) or not result.history:
        raise InputError("plot_history needs a result of dca or dca-paper with history=True")
    dots = "o-" if len(result.history) == 1 else "-"
    objectives, costs = zip(*((step.objective, step.cost) for step in result.history), strict=True)
    ax.plot(objectives, dots, color=ORANGE, lw=1.8, label="smoothed objective")
    ax.plot(costs, dots, color=BLUE, lw=1.8, label=step_cost_name(result.instance))
    if result.instance.max_distance is not None and max(objectives) > 3 * max(costs) > 0:
        ax.set_ylim(0, 3 * max(costs))  # A step that breaks the limit pays a huge penalty.
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    finish_chart(ax, "step", _cost_axis(ax, result.instance), "")
    return ax


def plot_loads(ax: Axes, result: Result) -> Axes:
    """Draw each centre's load against its capacity and least load. Full ones stand out.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from mflp_solvers import solve
        >>> result = solve(Instance([0, 1, 2, 12], k=2, capacity=2), "cooper")
        >>> plot_loads(Figure().add_subplot(), result).get_title()
        'Load against capacity'
    """
    limits = {"capacity": "capacity", "min_load": "least load"}
    features = (
        result.instance.features if isinstance(result, Result) and result.has_solution else ()
    )
    if not (named := [words for feature, words in limits.items() if feature in features]):
        raise InputError(
            "plot_loads needs a Result with a solution, "
            "of an instance with capacities or least loads"
        )
    if (capacities := center_capacities(result)) is None:
        capacities = np.full(result.k, np.inf)
    centers = np.arange(result.k)
    full = np.isin(centers, full_centers(result))
    width = 0.8 if result.k <= 150 else 1.0
    limited = np.isfinite(capacities)
    if limited.any():
        ax.bar(centers[limited], capacities[limited], width, color=FAINT, label="capacity")
    for part, colour, label in ((~full, BLUE, "load"), (full, ORANGE, "load of a full centre")):
        if part.any():
            ax.bar(centers[part], result.loads[part], width, color=colour, label=label)
    left = centers[limited] - width / 2
    ax.hlines(capacities[limited], left, left + width, INK, lw=1)
    if (least := result.instance.min_loads_of(result.k, result.sites)) is not None:
        ax.hlines(least, centers - width / 2, centers + width / 2, INK, "--", label="least load")
    ax.xaxis.set_major_locator(MaxNLocator(25, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set_xlim(-0.7, result.k - 0.3)
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    finish_chart(ax, "centre", "load", f"Load against {' and '.join(named)}", legend_beside=True)
    ax.xaxis.grid(visible=False)
    return ax


def plot_parameters(ax: Axes, result: Result) -> None:
    """Draw μ, and α if there is a penalty, at each step of a run with a history."""
    ax.semilogy([step.mu for step in result.history], color=INK, lw=1.5, label="smoothing μ")
    if any(penalties := [step.alpha for step in result.history]):
        ax.plot(penalties, "--", color=MUTED, lw=1.5, label="penalty α")
    finish_chart(ax, "step", "", "")


def plot_curves(ax: Axes, curves: Mapping[str, Sequence[float]]) -> None:
    """Draw a function's value at each iteration of some algorithms."""
    for label, values in curves.items():
        ax.plot(values, "o-" if len(values) <= 60 else "-", ms=3.5, lw=1.6, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    finish_chart(ax, "iteration", "f", "")


def proving(results: Sequence[Result]) -> list[Result]:
    """Return the results that proved a bound themselves."""
    return [result for result in results if np.isfinite(_timeline(result)[2]).any()]


def _results_of(subject: Result | Comparison) -> Sequence[Result]:
    if not isinstance(subject, Result | Comparison):
        raise InputError(
            f"this plot draws a Result or a Comparison, not a {type(subject).__name__}"
        )
    if not (results := solved(subject)):
        raise InputError("there is no cost to draw, since no solution was found")
    return results


def solved(subject: Result | Comparison) -> list[Result]:
    """Return the results that have a solution."""
    results = [subject] if isinstance(subject, Result) else subject.results
    return [result for result in results if result.has_solution]


def _finite(values: Any) -> Floats:
    """Return numbers with NaN, which is not drawn, in place of None and infinity."""
    numbers = np.array(values, dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _timeline(result: Result) -> tuple[Floats, Floats, Floats]:
    """Return times, costs and bounds (NaN before the first), ending on the result itself."""
    # In a comparison `lower_bound` may be another method's, so the run's own is the trace's last.
    end = (result.seconds, result.cost, result.trace[-1].lower_bound if result.trace else None)
    seconds, costs, bounds = _finite([*result.trace, end]).T
    if result.lower_bound is None or bounds[-1] > result.lower_bound * (1 + 1e-6):
        bounds[:] = np.nan  # the comparison refuted it
    return np.maximum(seconds, _EARLIEST), costs, bounds


def _staircase(
    ax: Axes, x: Floats, y: Floats, colour: str, label: str, line: str = "-", layer: float = 2
) -> None:
    """Draw a value that changes in steps. A dot ends a solid line."""
    (drawn,) = ax.step(x, y, line, where="post", color=colour, lw=1.7, label=label, zorder=layer)
    if line == "-":
        drawn.set(marker="o", markevery=[len(x) - 1], markersize=6, markeredgecolor="white")


def _time_axis(ax: Axes, results: Sequence[Result]) -> None:
    """Use a logarithmic axis where the runs' lengths differ too much for a linear one."""
    lengths = [max(result.seconds, _EARLIEST) for result in results]
    if max(lengths) > 4 * min(lengths):
        ax.set_xscale("log")
        if np.ptp(np.log10(ax.get_xlim())) < 2:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(lambda value, _: number(value))
    else:
        ax.set_xlim(0, 1.03 * max(lengths))
        ax.locator_params(axis="x", nbins=6)


def _zoom_to_the_end(ax: Axes, results: Sequence[Result]) -> None:
    """Leave out early values so far off that the final ones could not be told apart."""
    ends = [result.cost for result in results]
    if (bound := results[0].lower_bound) is not None and (len(results) == 1 or bound > ends[0] / 2):
        ends.append(bound)
    margin = 0.06 * min(result.cost for result in results)
    values = np.concatenate([np.concatenate(_timeline(result)[1:]) for result in results])
    low = max(np.nanmin(values), min(ends) - margin)
    high = min(np.nanmax(values), max(ends) + margin)
    if high - low > 1e-9 * high:
        ax.set_ylim(low - (high - low) / 15, high + (high - low) / 15)


def _cost_axis(ax: Axes, instance: Instance) -> str:
    """Write the vertical ticks in full, and return their label."""
    ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7), useMathText=True)
    unit = cost_unit(instance)
    name = "cost" if instance.objective == "total" else cost_name(instance)
    return f"{name} ({unit})" if unit else cost_name(instance)
