"""What the report of a result, a comparison or a sweep says and shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..experiments.comparison import Comparison, method_notes
from ..experiments.sweeping import Sweep
from ..results.result import Result
from ..results.summaries import describe_instance, describe_start
from .charts import plot_sweep
from .figures import as_png, chart_figure
from .sections import (
    Section,
    centers_section,
    player_section,
    progress_section,
    solutions_section,
)
from .view import View
from .wording import evidence, headline

_MOST_SWEEP_PANELS = 6


@dataclass(frozen=True)
class Page:
    """An opening sentence, what backs it, a line on the input, and the sections."""

    headline: str
    evidence: str
    subject: str
    sections: Sequence[Section]

    def pictures(self) -> dict[str, bytes]:
        """Return each figure's PNG by file name. A slider's is its last frame."""
        return {
            section.file: section.player.last_frame if section.player else section.picture or b""
            for section in self.sections
            if section.file
        }


def result_page(result: Result) -> Page:
    """Describe one run."""
    view = View.of(result.instance)
    notes = [*_start_and_input(result), *result.notes]
    sections = [
        Section("Result", result.table(), notes=notes),
        solutions_section(view, [(result.method, result)], result),
        centers_section("The centres", result),
        progress_section(result),
        player_section(view, [result], result),
    ]
    return Page(headline(result), evidence(result), describe_instance(result.instance), sections)


def comparison_page(comparison: Comparison) -> Page:
    """Describe several methods on one instance."""
    best, view = comparison.best, View.of(comparison.instance)
    sections = [
        _methods_section(comparison),
        solutions_section(view, [(result.method, result) for result in comparison], best),
        progress_section(comparison),
        player_section(view, comparison.results, best),
        centers_section(f"The best centres, from {best.method}", best),
    ]
    return Page(headline(best), evidence(best), describe_instance(best.instance), sections)


def sweep_page(sweep: Sweep) -> Page:
    """Describe a range of k, leading with the best k or else the largest."""
    results, view = sweep.results, View.of(sweep.instance)
    chosen = sweep.best or results[-1]
    place = results.index(chosen)
    picks = np.linspace(0, len(results) - 1, _MOST_SWEEP_PANELS).round().astype(int)
    picks[np.abs(picks - place).argmin()] = place
    panels = [(f"k = {results[pick].k}", results[pick]) for pick in np.unique(picks)]
    progress = progress_section(chosen)
    sections = [
        Section(
            "Cost against k",
            picture=as_png(chart_figure(partial(plot_sweep, sweep=sweep))),
            file="sweep.png",
        ),
        Section(
            table=sweep.table(),
            best_row=place if sweep.best else None,
            notes=[*sweep.remarks(), *_start_and_input(results[0])],
        ),
        solutions_section(view, panels, chosen),
        centers_section(f"The centres for k = {chosen.k}", chosen),
        replace(progress, title=f"{progress.title}, for k = {chosen.k}"),
        player_section(view, [chosen], chosen),
    ]
    choice = "the largest k tried"
    if sweep.best:
        choice = "the k with the least total found, once opening costs are added"
    return Page(
        headline(chosen), f"This is {choice}. {evidence(chosen)}", sweep.heading(), sections
    )


def _methods_section(comparison: Comparison) -> Section:
    best = comparison.best
    prover = comparison.bound_method
    return Section(
        "The methods compared",
        comparison.table(),
        best_row=comparison.results.index(best),
        caption=f"Every gap is measured against the best bound, from {prover}." if prover else "",
        notes=[*_start_and_input(best), *method_notes(comparison)],
    )


def _start_and_input(result: Result) -> list[str]:
    """Return the grade of a given start, and what the reader decided."""
    grade = [] if result.start_cost is None else [describe_start(result)]
    return [*grade, *result.instance.notes]
