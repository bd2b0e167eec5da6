"""Results as tables of text: a row for each run, or a row for each centre."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from mflp_models.geometry import Floats

from ..core.options import DEFAULT_GAP
from ..core.text import (
    MISSING,
    Table,
    format_amount,
    format_bound,
    format_column,
    format_gap,
    format_number,
    format_share,
)
from .protocol import ResultLike
from .service import center_columns, center_names, is_weighted, nearest_names, supplier_labels

MOST_CENTERS_SHOWN = 30
MOST_AXES_SHOWN = 4
_COST_TITLES = {"cover": "not covered", "longest": "longest trip", "count": "centres"}


def method_table(results: Sequence[ResultLike]) -> Table:
    """Return one row for each result of the same instance."""
    least = least_cost(results)
    columns = {"method": [result.method for result in results]}
    if results[0].instance.k is None:
        columns["k"] = [str(len(result.centers) or MISSING) for result in results]
    columns |= bound_columns(results, least)
    columns["seconds"] = [f"{result.seconds:.2f}" for result in results]
    columns["status"] = [describe_status(result) for result in results]
    columns["stopped"] = [
        MISSING if result.status == "infeasible" else result.stop_reason.replace("_", " ")
        for result in results
    ]
    return Table.of_columns(columns.items())


def bound_columns(results: Sequence[ResultLike], like: float | None) -> dict[str, list[str]]:
    """Return each result's cost, bound and gap, with the decimals that suit the cost `like`."""
    instance = results[0].instance
    is_one_aim = all(result.instance.objective == instance.objective for result in results)
    return cover_columns(results) | {
        _COST_TITLES.get(instance.objective, "cost") if is_one_aim else "cost": [
            format_number(result.cost, like) for result in results
        ],
        "lower bound": [format_bound(result.lower_bound, like) for result in results],
        "gap": [format_gap(result.gap if result.has_solution else None) for result in results],
    }


def cover_columns(results: Sequence[ResultLike]) -> dict[str, list[str]]:
    """Return the share that is covered, if there is a radius, and for cover the most it can be."""
    instances = [result.instance for result in results]
    if all(instance.radius is None for instance in instances):
        return {}
    columns = {"covered": [_covered(result) for result in results]}
    if any(instance.objective == "cover" for instance in instances):
        columns["at most"] = [_most_covered(result) for result in results]
    return columns


def _covered(result: ResultLike) -> str:
    if result.covered is None:
        return MISSING
    return format_share(result.covered / result.instance.weights.sum() + 1e-12, math.floor)


def _most_covered(result: ResultLike) -> str:
    if (
        result.instance.objective != "cover"
        or not result.has_solution
        or result.lower_bound is None
    ):
        return MISSING
    return format_share(1 - result.lower_bound / result.instance.weights.sum() - 1e-12, math.ceil)


def least_cost(results: Iterable[ResultLike]) -> float | None:
    """Return the least cost of a solution, or None if there is none."""
    return min((result.cost for result in results if result.has_solution), default=None)


def describe_status(result: ResultLike) -> str:
    """Return the status, and for `optimal` any tolerance other than the default."""
    return format_status(result.status, result.tolerance)


def format_status(status: str, tolerance: float) -> str:
    """Write a status, and for `optimal` any tolerance other than the default."""
    if status != "optimal" or tolerance == DEFAULT_GAP:
        return status
    return f"optimal (within {format_amount(100 * tolerance)}%)"


def center_table(result: ResultLike) -> Table:
    """Return the first centres with what they serve, short enough to print."""
    instance, shown = result.instance, min(len(result.centers), MOST_CENTERS_SHOWN)
    served = {name: column[:shown] for name, column in center_columns(result).items()}
    columns = [("center", [str(center) for center in range(shown)])]
    if "site" in served:
        columns.append(("site", [str(site) for site in served["site"]]))
    if names := center_names(result)[:shown]:
        columns.append(("name", names))
    # A centre with a name of its own needs no other, unless the study is about where it stands.
    near = served.get("near") or ([] if names and all(names) else nearest_names(result)[:shown])
    if near and near != names:
        columns.append(("near", near))
    if 0 < instance.dimension <= MOST_AXES_SHOWN:
        # Far from the origin, seven digits would not tell the centres apart.
        like = float(np.ptp(instance.points, axis=0).max()) * 100
        like = 100.0 if instance.on_globe else min(like, float(np.abs(result.centers).max()))
        for axis, values in zip(instance.axes, result.centers[:shown].T, strict=True):
            columns.append((axis, [format_number(value, like, grouped=False) for value in values]))
    if len(instance.existing):
        columns.append(("existing", ["yes" if fixed else "no" for fixed in served["existing"]]))
    if "opening_cost" in served:
        columns.append(("opening cost", _amounts(served["opening_cost"])))
    if is_weighted(instance) or served.keys() & {"weight", "capacity", "min_load"}:
        columns.append(("load", _amounts(served["load"])))
    if "min_load" in served:
        columns.append(("least load", _amounts(served["min_load"])))
    if "capacity" in served:
        columns.append(("capacity", _amounts(served["capacity"])))
    if "price" in served and served["price"].any():
        columns.append(("price", format_column(price or None for price in served["price"])))
    if "handling_cost" in served:
        columns.append(("handling cost", _amounts(served["handling_cost"])))
    if "supplier" in served:
        labels, legs = supplier_labels(instance), served["inbound_distance"]
        fed = zip(served["supplier"], np.isfinite(legs), strict=True)
        columns.append(("supplier", [labels[one] if is_fed else MISSING for one, is_fed in fed]))
        columns.append(("inbound leg", format_column(legs)))
    columns += [
        ("points", [f"{count:,}" for count in served["points"]]),
        ("mean distance", format_column(served["mean_distance"])),
        ("longest", format_column(served["longest_distance"])),
    ]
    return Table.of_columns(columns)


def _amounts(values: Floats) -> list[str]:
    """Write whole numbers as such, and any others with equal decimals."""
    if np.allclose(values, values.round(), rtol=1e-9, atol=0):
        return [format_amount(value) for value in values.round()]
    return format_column(values)
