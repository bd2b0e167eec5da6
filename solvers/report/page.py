"""`render_report`: one HTML file that needs no other, and its figures."""

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined

from mflp_models.errors import InputError

from ..experiments.comparison import Comparison
from ..experiments.scenarios import Scenarios
from ..experiments.series import Series
from ..experiments.sweep import Sweep
from ..paper import PaperRun
from ..results.result import Result
from .contents import comparison_page, result_page, scenarios_page, sweep_page
from .figures import as_uri
from .local_paths import with_short_labels, without_folders
from .paper import paper_page
from .section import Page


def render_report(subject: Result | Comparison | Series | PaperRun) -> dict[str, bytes]:
    """Return the content of `report.html` and of each figure's PNG, by file name.

    The page holds its own copy of the figures. Unless a result has a history, the slider's
    descent is run here, under a short time limit.

    Example:
        >>> from mflp_models import Instance
        >>> from mflp_solvers import solve
        >>> list(render_report(solve(Instance.from_distances([[1, 2], [3, 1]], k=1))))
        ['report.html', 'progress.png']
    """
    with matplotlib.style.context("default"):  # The user's own may be dark, or need LaTeX.
        page = _page_of(with_short_labels(subject))
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"uri": as_uri, "prose": without_folders}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    html = templates.get_template("report.html").render(page=page).lstrip()
    # A file's name can hold bytes that are not text.
    return {"report.html": html.encode("utf-8", "replace")} | page.pictures()


def _page_of(subject: object) -> Page:
    match subject:
        case Result():
            return result_page(subject)
        case Comparison():
            return comparison_page(subject)
        case Sweep():
            return sweep_page(subject)
        case Scenarios():
            return scenarios_page(subject)
        case PaperRun():
            return paper_page(subject)
    raise InputError(
        "a report is of what solve, compare, sweep, scenarios or run_examples returns, "
        f"not of a {type(subject).__name__}"
    )
