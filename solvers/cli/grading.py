"""`mflp grade`."""

import csv
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mflp_models.errors import InputError, InputWarning

from . import flags as shared
from .help import GroupedCommand
from .task import run_task

if TYPE_CHECKING:
    from mflp_models.instance import Instance

_CENTERS, _ASSIGNMENTS, _SHARES = "centers.csv", "assignments.csv", "shared_points.csv"


@click.command(cls=GroupedCommand)
@click.argument("source", metavar="INPUT")
@click.argument("solutions", metavar="SOLUTION...", nargs=-1, required=True)
@shared.k_flag
@click.option("--proof", metavar="RESULT.json", help="Check this result's bound, and use it.")
@shared.output_flags
@shared.running_flags
@shared.reading_flags
@shared.opening_cost_flag
def grade(
    source: str, solutions: tuple[str, ...], k: int | None, proof: str | None, **flags: Any
) -> None:
    """Score other tools' solutions against one proof.

    INPUT is as for `mflp solve`. A SOLUTION is a file of centres, or a folder that holds
    centers.csv and its own assignments.csv. Without -k, the first one gives it.
    """
    from ..experiments import grading
    from ..experiments.stored import read_result
    from ..methods.table import DEFAULT_METHOD

    def task(instance: "Instance", start: Any, **options: Any) -> Any:
        given = {name: _solution(name, instance) for name in solutions}
        earlier: Any = proof and read_result(proof, instance)
        return grading.grade(instance, given, earlier, **options)

    if "-" in solutions:
        raise InputError("a SOLUTION must be a file or a folder, not - (standard input)")
    files = [file for name in solutions for file in _files(name)] + ([proof] if proof else [])
    flags |= {"start": _files(solutions[0])[0] if k is None else None, "other_inputs": files}
    run_task(task, "grade", flags, source, k, [] if proof else [DEFAULT_METHOD])


def _files(name: str) -> list[str]:
    """Return the files of a solution, its centres first."""
    if not os.path.isdir(name):
        return [name]
    return [os.path.join(name, file) for file in (_CENTERS, _ASSIGNMENTS, _SHARES)]


def _solution(name: str, instance: "Instance") -> Any:
    """Return a solution as `grade` takes it, or the error that then stands in its row."""
    from mflp_models.readers import read_centers

    from .console import say

    first, *others = _files(name)
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as doubts:
            centers = read_centers(first, instance)
        for doubt in doubts:
            say(f"Warning: {name}: {doubt.message}")
        if not others or not os.path.exists(others[0]):
            return centers
        return centers, _allocation(Path(name), instance, len(centers))
    except InputError as error:
        return error


def _allocation(folder: Path, instance: "Instance", given: int) -> Any:
    """Read each point's centre or, if some points are shared, the shares."""
    import numpy as np
    from scipy.sparse import csr_array

    from mflp_models.allocations import LEFT_OUT

    from ..results.service import input_rows

    rows, path = input_rows(instance), folder / _ASSIGNMENTS
    center_of: dict[float, float] = {}
    for order, (point, center) in enumerate(_numbers(path, ("point", "center"), "center")):
        if (row := order if point is None else point) in center_of:
            raise InputError(f"{path} lists point {row:g} more than once")
        center_of[row] = LEFT_OUT if center is None else center
    if missing := set(rows.tolist()) - center_of.keys():
        raise InputError(f"{path} has no row for point {min(missing)}")
    if others := center_of.keys() - {*rows.tolist(), *instance.skipped_rows}:
        raise InputError(f"{path} lists point {min(others):g}, which the input does not have")
    assignment = np.array([center_of[row] for row in rows])
    if not (path := folder / _SHARES).exists():
        return assignment
    shares = list(_numbers(path, ("point", "center", "share"), "share"))
    whole = ~np.isin(rows, [point for point, _, _ in shares]) & (assignment != LEFT_OUT)
    shares += [[row, at, 1.0] for row, at in zip(rows[whole], assignment[whole], strict=True)]
    points, centers, parts = np.array(shares, dtype=float).reshape(-1, 3).T
    k = instance.k or given
    if not (np.isin(points, rows).all() and np.isin(centers, np.arange(k)).all()):
        raise InputError(f"{folder} lists a point or a centre that there is not")
    return csr_array((parts, (np.searchsorted(rows, points), centers.astype(int))), (instance.n, k))


def _numbers(path: Path, columns: tuple[str, ...], needed: str) -> Iterator[list[Any]]:
    """Yield these columns of each row, with None for a cell that is empty or absent."""
    try:
        with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
            reader = csv.DictReader(file)
            if needed not in (reader.fieldnames or ()):
                raise InputError(f"{path} needs commas between its columns, and one named {needed}")
            for row in reader:
                cells = [(row.get(column) or "").strip() for column in columns]
                try:
                    yield [float(cell) if cell else None for cell in cells]
                except ValueError:
                    place = f"{path}, line {reader.line_num}"
                    raise InputError(f"{place}: {', '.join(columns)} must be numbers") from None
    except (OSError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
