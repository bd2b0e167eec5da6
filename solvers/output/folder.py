"""Which files a folder of output holds, and the order in which they are replaced."""

import codecs
import hashlib
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from mflp_models.errors import InputError
from mflp_models.files import drafted, refusing_failure

from ..experiments.comparison import Comparison
from ..experiments.scenarios import Scenarios
from ..experiments.series import Series
from ..results.record import to_json
from ..results.result import Result
from .geojson import OPENING, solution_geojson
from .sheets import (
    REGRET_FIELDS,
    SUMMARY_FIELDS,
    assignments_csv,
    centers_csv,
    plans_csv,
    regret_csv,
    shared_points_csv,
    site_choices_csv,
    summary_csv,
)
from .targets import Source, check_targets, is_input

if TYPE_CHECKING:
    from ..paper import PaperRun

    Subject = Result | Comparison | Series | PaperRun

logger = logging.getLogger("mflp")

# Files that not every run writes, and the first line by which one of ours is known.
_FIRST_LINES = {
    "centers.csv": "center,.*,mean_distance,longest_distance(,.*)?",
    "assignments.csv": "point,(name,)?weight,center,distance(,load)?(,covered)?(,share)?",
    "site_choices.csv": "site,(.*,)?open,center(,(opening_cost|capacity|min_load|handling_cost))*"
    "(,crs)?",
    "shared_points.csv": "point,(name,)?center,share,load,distance",
    "summary.csv": "(scenario,)?" + ",".join(SUMMARY_FIELDS) + "(,.*)?",
    "regret.csv": ",".join(REGRET_FIELDS),
    "plans.csv": "scenario,center(,.*)?",
    "solution.geojson": re.escape(OPENING),
}
# A report ends with a mark, and a comment for each figure, so that a later run can clear them.
_REPORT_MARK = "<!-- written by mflp -->"
_FIGURE_COMMENT = "<!-- figure {} sha256 {} -->"
_FIGURE_PATTERN = _FIGURE_COMMENT.format(r"([\w.-]+\.png)", "([0-9a-f]{64})")


def check_folder(folder: str | os.PathLike[str], inputs: Iterable[Source] = ()) -> None:
    """Refuse a folder that `save` could not use."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"the output folder must be a path, not {folder!r}")
    # Only scenarios write these two, so other runs may have inputs of those names.
    names = ["result.json", "report.html", *_FIRST_LINES.keys() - {"regret.csv", "plans.csv"}]
    check_targets(Path(os.path.expanduser(folder)), names, inputs)


def save(
    subject: "Subject",
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    inputs: Iterable[Source] = (),
) -> list[Path]:
    """Write what `--out` does, and return the paths.

    Args:
        subject: what `solve`, `compare`, `sweep`, `scenarios` or `run_examples` returned.
        folder: where to write. It is made if need be, and an earlier run's files are cleared.
        report: whether to draw report.html and its figures.
        inputs: files that must not be overwritten.

    A failure or a kill never leaves files of two runs together. The data is written first, and
    result.json is there only when all of it is. A report that cannot be drawn is only a warning.

    Raises:
        InputError: if the folder cannot be written, or a file in it is one of `inputs`.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from mflp_models import Instance
        >>> from mflp_solvers import solve
        >>> with TemporaryDirectory() as folder:
        ...     [path.name for path in save(solve(Instance([0, 9], k=1)), folder, report=False)]
        ['result.json', 'centers.csv', 'assignments.csv']
    """
    if not isinstance(subject, Result | Comparison | Series) and not hasattr(subject, "examples"):
        raise InputError(f"save needs a result, not {type(subject).__name__}")
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    check_folder(folder, inputs)
    folder = Path(os.path.expanduser(folder))
    files = dict(_data_files(subject))
    if not inputs and (result := leading_result(subject)):
        # An instance knows its file by name only.
        namesakes = [folder / name for name in files if Path(name).stem == result.instance.name]
        inputs = [path for path in namesakes if path.name in _FIRST_LINES and not _is_ours(path)]
    with refusing_failure(folder):
        Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
        earlier = [folder / name for name in files] + list(_stale_files(folder, files))
    written = _write(folder, files, inputs, earlier)
    return written + (_write(folder, _report_files(subject), inputs) if report else [])


def leading_result(subject: "Subject") -> Result | None:
    """Return the result whose centres are written: a comparison's best, or a series' leader."""
    if isinstance(subject, Comparison):
        subject = subject.best
    elif isinstance(subject, Series):
        subject = subject.leader
    return subject if isinstance(subject, Result) and subject.has_solution else None


def _data_files(subject: "Subject") -> Iterator[tuple[str, bytes]]:
    yield "result.json", to_json(subject.to_dict()).encode()
    if isinstance(subject, Comparison | Series):
        yield "summary.csv", summary_csv(subject)
    if isinstance(subject, Scenarios):
        yield "regret.csv", regret_csv(subject)
        yield "plans.csv", plans_csv(subject)
    if result := leading_result(subject):
        yield "centers.csv", centers_csv(result)
        yield "assignments.csv", assignments_csv(result)
        if result.instance.at_sites:
            yield "site_choices.csv", site_choices_csv(result)
        if result.instance.split:
            yield "shared_points.csv", shared_points_csv(result)
        if layer := solution_geojson(result):
            yield "solution.geojson", layer


def _report_files(subject: "Subject") -> dict[str, bytes]:
    logger.debug("Drawing the report", extra={"stage": "drawing the report"})
    try:
        from ..report import render_report

        figures = dict(render_report(subject))
    except Exception as error:  # The data is safe by now, and is worth more than the report.
        logger.warning("The report could not be drawn: %r", error, exc_info=True)
        return {}
    page = figures.pop("report.html")
    comments = [_FIGURE_COMMENT.format(name, _digest(png)) for name, png in figures.items()]
    return {"report.html": page + "\n".join(["", _REPORT_MARK, *comments, ""]).encode()} | figures


def _write(
    folder: Path, files: dict[str, bytes], inputs: Sequence[Source], earlier: Iterable[Path] = ()
) -> list[Path]:
    """Put all the files on the disk, then remove the `earlier` ones, then give each its name."""
    check_targets(folder, files, inputs)
    real = Path(os.path.realpath(folder))
    with ExitStack() as stack, refusing_failure(folder):
        drafts = {name: stack.enter_context(drafted(real / name, files[name])) for name in files}
        for path in earlier:  # result.json is the first to go
            if not is_input(path, inputs):
                (real / path.name).unlink(missing_ok=True)
        # It comes last, as the mark of a whole run. A report comes before the figures it lists.
        for name in sorted(files, key=lambda name: name == "result.json"):
            os.replace(drafts[name], real / name)
    return [folder / name for name in files]


def _stale_files(folder: Path, coming: Iterable[str]) -> Iterator[Path]:
    """Yield an earlier run's report, and its files that nothing will replace. No one else's."""
    report = folder / "report.html"
    if report.is_file():
        page = report.read_text("utf-8", "replace")
        figures = re.findall(_FIGURE_PATTERN, page)
        for name, digest in figures:
            if (folder / name).is_file() and _digest((folder / name).read_bytes()) == digest:
                yield folder / name
        if figures or _REPORT_MARK in page:
            yield report
    yield from filter(_is_ours, (folder / name for name in _FIRST_LINES.keys() - set(coming)))


def _is_ours(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            first_line = file.readline(1 << 20).removeprefix(codecs.BOM_UTF8).rstrip()
    except OSError:
        return False
    return re.fullmatch(_FIRST_LINES[path.name].encode(), first_line) is not None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
