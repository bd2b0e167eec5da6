"""What the report of a result, a comparison or a sweep says and shows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..experiments.comparison import Comparison, method_notes
from ..experiments.sweep import Sweep
from ..methods.table import METHODS
from ..outside import GIVEN, method_of
from ..results.problem_line import describe_instance
from ..results.result import Result
from ..results.summaries import describe_start
from .charts import plot_sweep, sweep_title
from .figures import as_png, chart_figure
from .sections import (
    Panels,
    Section,
    centers_section,
    constraints_section,
    coverage_section,
    missed_section,
    player_section,
    progress_section,
    solutions_section,
)
from .view import View
from .wording import definitions, evidence, headline

_MOST_SWEEP_PANELS = 6


@dataclass(frozen=True)
class Page:
    """An opening sentence, what backs it, a line on the input, the sections, and any warnings."""

    headline: str
    evidence: str
    subject: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    definitions: str = ""

    def pictures(self) -> dict[str, bytes]:
        """Return each figure's PNG by file name. A slider's is its last frame."""
        return {
            section.file: section.player.last_frame if section.player else section.picture or b""
            for section in self.sections
            if section.file
        }


def result_page(result: Result) -> Page:
    """Describe one run."""
    notes = [*_start_and_input(result), *result.notes]
    view, panels = _view(result), [(result.method, result)]
    sections = [
        Section("Result", result.table(), notes=notes),
        *_service(view, panels, result, "The centres"),
    ]
    if result.has_solution:
        sections += [progress_section(result), *_descent(view, [result], result)]
    return _page(result, evidence(result), describe_instance(result.instance), sections)


def comparison_page(comparison: Comparison) -> Page:
    """Describe several methods on one instance."""
    best = comparison.best
    shown = comparison if best.has_solution else [best]
    view, panels = _view(best), [(result.method, result) for result in shown]
    title = f"The best centres, from {best.method}"
    sections = [_methods_section(comparison), *_service(view, panels, best, title)]
    if best.has_solution:
        sections += [progress_section(comparison), *_descent(view, comparison.results, best)]
    return _page(best, evidence(best), describe_instance(best.instance), sections)


def sweep_page(sweep: Sweep) -> Page:
    """Describe a range of k, leading with the best k or else the largest that was solved."""
    results, chosen = sweep.results, sweep.leader
    view = _view(chosen)
    shown = [result for result in results if result.has_solution] or [chosen]
    picks = np.linspace(0, len(shown) - 1, _MOST_SWEEP_PANELS).round().astype(int)
    picks[np.abs(picks - shown.index(chosen)).argmin()] = shown.index(chosen)
    panels = [(f"k = {shown[pick].k}", shown[pick]) for pick in np.unique(picks)]
    sections = [
        Section(
            title="" if chosen.has_solution else "Each k",
            table=sweep.table(),
            best_row=results.index(chosen) if sweep.best else None,
            notes=[*sweep.remarks(), *sweep.instance.notes],
        ),
        *_service(view, panels, chosen, f"The centres for k = {chosen.k}"),
    ]
    if chosen.has_solution:
        chart = as_png(chart_figure(partial(plot_sweep, sweep=sweep)))
        sections.insert(0, Section(sweep_title(sweep.instance), picture=chart, file="sweep.png"))
        progress = progress_section(chosen)
        sections.append(replace(progress, title=f"{progress.title}, for k = {chosen.k}"))
        sections += _descent(view, [chosen], chosen)
    choice = "the largest k tried" if chosen is results[-1] else "the largest k with a solution"
    if sweep.best:
        choice = "the k with the least total found, once opening costs are added"
    return _page(chosen, f"This is {choice}. {evidence(chosen)}", sweep.heading(), sections)


def _page(leader: Result, backing: str, subject: str, sections: Sequence[Section]) -> Page:
    instance = leader.instance
    return Page(
        headline(leader), backing, subject, sections, instance.warnings, definitions(instance)
    )


def _view(result: Result) -> View | None:
    return View.of(result.instance) if result.instance.has_positions else None


def _service(view: View | None, panels: Panels, leader: Result, title: str) -> Iterable[Section]:
    """Return the map if there are positions, and what the leader's centres serve if it has any."""
    sections = [solutions_section(view, panels, leader) if view else None]
    if leader.has_solution:
        sections += [
            centers_section(title, leader),
            constraints_section(leader),
            coverage_section(panels, leader),
            missed_section(leader),
        ]
    return filter(None, sections)


def _descent(view: View | None, results: Sequence[Result], leader: Result) -> list[Section]:
    """Return the slider, unless there are sites or an objective of which DCA knows nothing."""
    if view is None or leader.instance.at_sites or METHODS["dca"].lack(leader.instance):
        return []
    return [player_section(view, results, leader)]


def _methods_section(comparison: Comparison) -> Section:
    best = comparison.best
    prover = comparison.bound_method
    return Section(
        "The methods compared",
        comparison.table(),
        best_row=comparison.results.index(best) if best.has_solution else None,
        caption=f"Every gap is measured against the best bound, from {prover}."
        + " An own gap is what the method proved alone." * ("own gap" in comparison.table().header)
        if prover and best.has_solution
        else "",
        notes=[*_start_and_input(best), *method_notes(comparison)],
    )


def _start_and_input(result: Result) -> list[str]:
    """Return the grade of a given start, and what the reader decided."""
    has_start = result.start_cost is not None and method_of(result) != GIVEN
    grade = [describe_start(result)] if has_start else []
    return [*grade, *result.instance.notes]
