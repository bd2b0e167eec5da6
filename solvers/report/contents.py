"""What the report of a result, a comparison, a sweep or scenarios says and shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..core.text import counted
from ..experiments.comparison import Comparison, method_notes
from ..experiments.scenarios import Scenarios
from ..experiments.series import Series
from ..experiments.sweep import Sweep
from ..outside import GIVEN, method_of
from ..results.problem_line import describe_instance
from ..results.result import Result
from ..results.summaries import describe_start
from .charts import plot_sweep, sweep_title
from .descent import has_steps
from .figures import as_png, chart_figure
from .lineup import Lineup
from .listings import listings
from .scenario_charts import has_trade_off, plot_scenarios, plot_trade_off
from .section import Page, Section
from .sections import (
    constraints_section,
    coverage_section,
    player_sections,
    progress_section,
    solutions_section,
)
from .wording import definitions, evidence, headline

_MOST_PANELS = 6  # of a sweep or of scenarios; also the most sliders


def result_page(result: Result) -> Page:
    """Describe one run."""
    notes = [*_start_and_input(result), *result.notes]
    lineup = Lineup.of([(result.method, result)], result)
    sections = [Section("Result", table=result.table(), notes=notes), *_service(lineup)]
    if result.has_solution:
        sections += [progress_section(result), *player_sections(lineup.entries, lineup.leader)]
    return _page(lineup, evidence(result), describe_instance(result.instance), sections)


def comparison_page(comparison: Comparison) -> Page:
    """Describe several methods on one instance."""
    best = comparison.best
    shown = comparison if best.has_solution else [best]
    lineup = Lineup.of([(result.method, result) for result in shown], best)
    sections = [_methods_section(comparison), *_service(lineup, "method")]
    if best.has_solution:
        runs = [one for one in lineup.entries if has_steps(one.result)] or [lineup.leader]
        first = min(runs, key=lambda run: method_of(run.result) != "dca")
        runs = sorted(runs, key=lambda run: run is not first)[:_MOST_PANELS]
        sections += [progress_section(comparison), *player_sections(runs, first)]
    return _page(lineup, evidence(best), describe_instance(best.instance), sections)


def sweep_page(sweep: Sweep) -> Page:
    """Describe a range of k, leading with the best k or else the largest that was solved."""
    chosen = sweep.leader
    sections = [_series_table(sweep, "" if chosen.has_solution else "Each k", bool(sweep.best))]
    if chosen.has_solution:
        chart = as_png(chart_figure(partial(plot_sweep, sweep=sweep)))
        sections.insert(0, Section(sweep_title(sweep.instance), picture=chart, file="sweep.png"))
    choice = "the largest k " + ("tried" if chosen is sweep.results[-1] else "with a solution")
    if sweep.best:
        choice = "the k with the least total found, once opening costs are added"
    return _series_page(sweep, "plan for", f"This is {choice}.", sections)


def scenarios_page(scenarios: Scenarios) -> Page:
    """Describe variants of a problem, leading with the plan of least worst regret."""
    chosen, safest = scenarios.leader, scenarios.safest
    place = scenarios.results.index(chosen)
    name, solved = scenarios.names[place], sum(result.has_solution for result in scenarios)
    sections = [_series_table(scenarios, "The scenarios", safest is not None)]
    if solved and len(scenarios) > 1:
        sections += [_regret_section(scenarios), *_scenario_charts(scenarios)]
    page = _series_page(scenarios, "scenario", "", sections)
    count = counted(len(scenarios), "scenario")
    if solved > 1 and safest is not None:
        worst = scenarios.regret_table().rows[place][-1]
        verdict = f"Of {count}, {name} has the safest plan: its worst regret is {worst}."
    elif solved > 1:
        verdict = f"Of {count}, none has a plan with a finite regret known in all the others."
    else:
        verdict = f"Of {count}, {f'only {name}' if solved else 'none'} has a solution."
    return replace(page, headline=verdict, evidence=f"For {name}: {page.headline} {page.evidence}")


def _series_page(series: Series, noun: str, choice: str, opening: Sequence[Section]) -> Page:
    """Follow the opening sections with what the reader's choice among the series serves."""
    chosen = series.leader
    lineup = Lineup.of(list(zip(series.labels, series, strict=True)), chosen, _MOST_PANELS)
    sections = [*opening, *_service(lineup, noun)]
    if chosen.has_solution:
        progress = progress_section(chosen)
        sections.append(replace(progress, title=lineup.naming(progress.title, lineup.leader)))
        sections += player_sections(lineup.panels, lineup.leader)
    return _page(lineup, f"{choice} {evidence(chosen)}".lstrip(), series.heading(), sections)


def _series_table(series: Series, title: str, has_best: bool) -> Section:
    notes = dict.fromkeys(note for result in series for note in result.instance.notes)
    best_row = series.results.index(series.leader) if has_best else None
    return Section(
        title, table=series.table(), best_row=best_row, notes=[*series.remarks(), *notes]
    )


def _regret_section(scenarios: Scenarios) -> Section:
    names, regrets = scenarios.names, scenarios.regret
    rows = [[*(regrets[a, b] for b in names), scenarios.worst_regret(a)] for a in names]
    shares = [[max(r, 0.0) if r and math.isfinite(r) else 0.0 for r in row] for row in rows]
    most = max(map(max, shares)) or 1.0
    return Section(
        "Each plan's regret in each scenario",
        table=scenarios.regret_table(),
        best_row=None if scenarios.safest is None else names.index(scenarios.safest),
        bars=[{column: share / most for column, share in enumerate(row, 1)} for row in shares],
        caption="A row is the centres found for one scenario. A cell is how much more they cost in "
        "its column's scenario, with the points allocated anew, than that scenario's own.",
    )


def _scenario_charts(scenarios: Scenarios) -> Iterator[Section]:
    if has_trade_off(scenarios):
        yield Section(
            "The mean trip against the longest",
            picture=as_png(chart_figure(partial(plot_trade_off, scenarios=scenarios))),
            caption="The line joins the plans that no other here beats on both. "
            "Only trips that are made count.",
            file="trade-off.png",
        )
    chart = chart_figure(partial(plot_scenarios, scenarios=scenarios), 1.3 + 0.3 * len(scenarios))
    yield Section("The cost of each scenario", picture=as_png(chart), file="scenarios.png")


def _page(lineup: Lineup, backing: str, subject: str, sections: Sequence[Section]) -> Page:
    leader = lineup.leader.result
    warnings = [warning for one in lineup.entries for warning in one.result.instance.warnings]
    meanings = definitions(leader.instance)
    if any(definitions(one.result.instance) != meanings for one in lineup.entries):
        meanings = f"For {lineup.leader.label}: {meanings}"
    return Page(headline(leader), backing, subject, sections, [*dict.fromkeys(warnings)], meanings)


def _service(lineup: Lineup, noun: str = "") -> Iterator[Section]:
    """Return the map if there are positions, and what the centres serve if there are any."""
    sections = [solutions_section(lineup, noun), *listings(lineup)]
    if lineup.leader.result.has_solution:
        sections += [constraints_section(lineup), coverage_section(lineup)]
    return filter(None, sections)


def _methods_section(comparison: Comparison) -> Section:
    best = comparison.best
    prover = comparison.bound_method
    return Section(
        "The methods compared",
        table=comparison.table(),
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
