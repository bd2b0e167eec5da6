"""What a result says about itself, in sentences and tables."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from mflp_models.geometry import Floats

from ..core.options import DEFAULT_GAP
from ..core.text import (
    MISSING,
    Block,
    Table,
    counted,
    format_amount,
    format_bound,
    format_column,
    format_gap,
    format_number,
    format_share,
)
from ..methods.table import METHODS
from .problem_line import describe_instance
from .protocol import ResultLike
from .service import center_columns, center_names, deliveries, full_centers, is_weighted

_MOST_CENTERS_SHOWN = 30
_MOST_AXES_SHOWN = 4
_STOPS = {
    "converged": "it no longer improved",
    "gap_reached": "the gap was reached",
    "bound_limit": "the bound could get no nearer",
    "iteration_limit": "the iterations ran out",
    "time_limit": "the time ran out",
    "interrupted": "it was interrupted",
}


def result_blocks(result: ResultLike) -> list[Block]:
    """Return the parts of a result's printed summary."""
    facts = {"cost": _describe_cost(result)} if result.has_solution else {}
    if result.lower_bound is None:
        facts["lower bound"] = "none" if _proves(result) else "none; the method exact proves one"
    else:
        bound = format_bound(result.lower_bound, least_cost([result]))
        if result.status != "infeasible":
            facts["lower bound"] = f"{bound} ({result.bound_source})"
        elif result.bound_source:
            facts["proof"] = result.bound_source
    if result.has_solution and result.gap is not None:
        facts["gap"] = format_gap(result.gap)
    facts["status"] = describe_status(result)
    stop = f" because {_STOPS.get(result.stop_reason, result.stop_reason)}"
    facts["method"] = f"{result.method}, stopped after {result.seconds:.2f} s"
    facts["method"] += "" if result.status == "infeasible" else stop
    lines = [f"{name:13}{text}" for name, text in facts.items()]
    return [describe_instance(result.instance), lines, *_details(result)]


def notebook_blocks(result: ResultLike) -> list[Block]:
    """Return the parts of a result's summary in a notebook."""
    parts = [f"The cost is {_describe_cost(result)}."] if result.opening_cost else []
    return [describe_instance(result.instance), method_table([result]), parts, *_details(result)]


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
    return {
        "cost": [format_number(result.cost, like) for result in results],
        "lower bound": [format_bound(result.lower_bound, like) for result in results],
        "gap": [format_gap(result.gap if result.has_solution else None) for result in results],
    }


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


def describe_failure(result: ResultLike) -> str:
    """Say why a result has no solution, and what to do about it."""
    reason = (result.reason or "").strip()
    if reason:
        return reason[0].upper() + reason[1:] + ("" if reason.endswith(".") else ".")
    if result.status == "infeasible":
        return "No solution meets the constraints."
    other = (
        "" if _proves(result) else ", or use the method exact, which can prove that there is none"
    )
    return f"No solution was found, and none was ruled out. Allow more time or more centres{other}."


def describe_start(result: ResultLike) -> str:
    """Return a sentence that grades the given start."""
    cost, gap = result.start_cost or 0.0, result.start_gap
    if math.isinf(cost):
        return "No allocation was found that lets the given start meet the constraints."
    grade = "" if gap is None else f", a gap of {format_gap(gap)}"
    saving = 1 - result.cost / cost if cost else 0.0
    better = f"; the centres found cost {saving:.2%} less" if saving >= 5e-5 else ""
    return f"The given start costs {format_number(cost)}{grade}{better}."


def describe_constraints(result: ResultLike) -> list[str]:
    """Return what the capacities and the distance limit cost, and how they bind."""
    instance, lines = result.instance, []
    if not result.has_solution:
        return []
    if result.unconstrained is not None:
        lines.append(_describe_surcharge(result))
    if instance.capacity is not None:
        full = len(full_centers(result))
        verb = "is" if full == 1 else "are"
        which = f"{full:,} of {counted(len(result.centers), 'centre')} {verb}"
        lines.append(f"{which if full else 'No centre is'} full.")
        if full and result.prices is not None:
            whole = "" if instance.split else ", if points could be shared"
            lines[-1] += (
                f" A price is what one more unit of capacity would save with these centres{whole}."
            )
    if shared := len(np.unique(deliveries(result).of_shared_points().points)):
        verb = "is" if shared == 1 else "are"
        lines.append(f"{counted(shared, 'point')} {verb} shared between centres.")
    return lines


def center_table(result: ResultLike) -> Table:
    """Return the first centres with what they serve, short enough to print."""
    instance, shown = result.instance, min(len(result.centers), _MOST_CENTERS_SHOWN)
    served = {name: column[:shown] for name, column in center_columns(result).items()}
    columns = [("center", [str(center) for center in range(shown)])]
    if "site" in served:
        columns.append(("site", [str(site) for site in served["site"]]))
    if names := center_names(result)[:shown]:
        columns.append(("name", names))
    if 0 < instance.dimension <= _MOST_AXES_SHOWN:
        # Far from the origin, seven digits would not tell the centres apart.
        like = float(np.ptp(instance.points, axis=0).max()) * 100
        like = 100.0 if instance.on_globe else min(like, float(np.abs(result.centers).max()))
        for axis, values in zip(instance.axes, result.centers[:shown].T, strict=True):
            columns.append((axis, [format_number(value, like, grouped=False) for value in values]))
    if len(instance.existing):
        columns.append(("existing", ["yes" if fixed else "no" for fixed in served["existing"]]))
    if "opening_cost" in served:
        columns.append(("opening cost", _amounts(served["opening_cost"])))
    if is_weighted(instance) or served.keys() & {"weight", "capacity"}:
        columns.append(("load", _amounts(served["load"])))
    if "capacity" in served:
        columns.append(("capacity", _amounts(served["capacity"])))
    if "price" in served and served["price"].any():
        columns.append(("price", format_column(price or None for price in served["price"])))
    columns += [
        ("points", [f"{count:,}" for count in served["points"]]),
        ("mean distance", format_column(served["mean_distance"])),
        ("longest", format_column(served["longest_distance"])),
    ]
    return Table.of_columns(columns)


def _details(result: ResultLike) -> list[Block]:
    """Return the table of centres or why there is none, and the remarks below it."""
    instance, k, lines = result.instance, len(result.centers), []
    if k > _MOST_CENTERS_SHOWN:
        lines.append(f"These are the first {_MOST_CENTERS_SHOWN} of {k:,} centres.")
    if k and instance.dimension > _MOST_AXES_SHOWN:
        lines.append(f"The {instance.dimension} coordinates of each centre are not shown.")
    lines += describe_constraints(result)
    if result.start_cost is not None:
        lines.append(describe_start(result))
    lines += [f"Note: {note}" for note in result.notes]
    return [center_table(result) if k else describe_failure(result), lines]


def _amounts(values: Floats) -> list[str]:
    """Write whole numbers as such, and any others with equal decimals."""
    if np.allclose(values, values.round(), rtol=1e-9, atol=0):
        return [format_amount(value) for value in values.round()]
    return format_column(values)


def _proves(result: ResultLike) -> bool:
    return result.method in METHODS and METHODS[result.method].certified


def _describe_cost(result: ResultLike) -> str:
    cost = format_number(result.cost)
    if result.instance.opening_cost is None:
        return cost
    transport, opening = (
        format_number(part, result.cost) for part in (result.transport_cost, result.opening_cost)
    )
    return f"{cost} ({transport} for transport, {opening} for opening)"


def _describe_surcharge(result: ResultLike) -> str:
    """Set the cost against that of the same problem without capacities and limit."""
    instance, free = result.instance, result.unconstrained
    given = {"the capacities": instance.capacity, "the distance limit": instance.max_distance}
    without = "Without " + " and ".join(name for name, value in given.items() if value is not None)
    least = min(free.cost, result.cost)  # These centres are a solution without constraints too.
    extra = result.cost - least
    if extra <= 1e-9 * result.cost:
        return f"{without}, no cheaper solution was found."
    sentence = f"{without}, the best cost found is {format_number(least)}; this one is "
    sentence += f"{format_number(extra, least)} more"
    if not least:
        return f"{sentence}."
    sentence += f", or {format_share(extra / least)}."
    if free.lower_bound and result.lower_bound is not None:
        # The constrained optimum over the free one lies between these two.
        low = max(result.lower_bound / least - 1, 0.0)
        high = result.cost / free.lower_bound - 1
        sentence += (
            f" The bounds put the optimum's rise between {format_share(low, math.floor)} "
            f"and {format_share(high, math.ceil)}."
        )
    return sentence
