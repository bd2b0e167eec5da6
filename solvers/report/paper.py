"""What the report of the paper's examples says and shows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..core.text import counted, format_gap
from ..paper.findings import Example, PaperRun
from ..results.result import Result
from .charts import plot_curves
from .figures import as_png, chart_figure
from .lineup import Lineup
from .section import Page, Section
from .sections import player_section, progress_section, solutions_section
from .wording import number

_TITLE = "Solving a Continuous Multifacility Location Problem by DC Algorithms"


def paper_page(run: PaperRun) -> Page:
    """Describe each example, and in more detail the first and the worst of Algorithm 3."""
    answers = {
        example: result
        for example in run.examples
        for result in example.comparison or ()
        if result.method == "dca-paper"
    }
    worst = max(answers, key=lambda example: answers[example].gap or 0, default=None)
    detailed = {next(iter(answers), None), worst}
    sections = [Section("Algorithm 3 in each example", table=run.table())] if answers else []
    for example in run.examples:
        for section in _sections(example, answers.get(example) if example in detailed else None):
            file = section.file and f"example-{example.number}-{section.file}"
            sections.append(replace(section, file=file))
    headline, evidence = _verdict(answers, worst)
    if run.interrupted:
        evidence += " The run was interrupted, so it is not complete."
    return Page(headline, evidence, f"The examples of “{_TITLE}”", sections)


def _verdict(answers: dict[Example, Result], worst: Example | None) -> tuple[str, str]:
    """Return the opening sentence and what backs it."""
    tables = "Each table sets the paper's figures beside those of this run."
    gaps = [result.gap for result in answers.values() if result.gap is not None and result.gap < 1]
    if worst is None or worst.comparison is None or len(gaps) < len(answers):
        return "These are the paper's examples, run again; not all have a proven gap.", tables
    optimal = sum(result.status == "optimal" for result in answers.values())
    tolerance = number(100 * answers[worst].tolerance)
    headline = (
        f"Algorithm 3 is proved within {tolerance}% of optimal in {optimal} of "
        f"{counted(len(answers), 'example')}, and within {format_gap(max(gaps))} in all."
    )
    evidence = (
        f"Its largest gap is in {worst.title}, where it ends at a cost of "
        f"{number(answers[worst].cost)} and the best found is {number(worst.comparison.best.cost)}."
    )
    return headline, f"{evidence} {tables}"


def _sections(example: Example, played: Result | None) -> Iterator[Section]:
    yield Section(example.title, table=example.table(), caption=example.note)
    if example.curves:
        figure = chart_figure(partial(plot_curves, curves=example.curves), height=2.8)
        yield Section(picture=as_png(figure), file="curves.png")
    if comparison := example.comparison:
        lineup = Lineup.of([(result.method, result) for result in comparison], comparison.best)
        if solutions := solutions_section(lineup, explorable=False):
            yield replace(solutions, title="")
        if played:
            title = f"Example {example.number}: Algorithm 3 step by step"
            yield replace(progress_section(comparison), title="")
            entry = next(one for one in lineup.entries if one.result is played)
            yield replace(player_section(entry), title=title)
