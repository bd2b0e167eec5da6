"""A unit for each of the modeller's variables, so that no tolerance depends on the modeller's own.

The built-in columns are all of moderate size. A variable in a row with them gets the unit at which
it counts as much as they do, and passes that on through its other rows. Units are powers of two.
"""

import numpy as np

from mflp_models.geometry import Floats

from ..core.linear_model import LinearModel
from .extended.tuning import UNITS


def column_units(model: LinearModel, first_own: int) -> Floats:
    """Return each column's unit. It is 1 for those before `first_own`, and for most integers.

    An integer whose steps hardly move its rows, such as money in cents, gets a unit like a
    continuous variable. It is then solved as one, and rounded afterwards.
    """
    width, entries = len(model.cost), model.matrix.tocoo()
    wanted = np.isin(entries.row, entries.row[entries.col >= first_own]) & (entries.data != 0)
    rows, columns = entries.row[wanted], entries.col[wanted]
    logs = np.log2(np.abs(entries.data[wanted]))
    powers = np.where(np.arange(width) < first_own, 0, np.nan)
    largest = _log2(np.maximum(np.abs(model.lower), np.abs(model.upper)))
    # Rounding in a direction that no row minds is safe, so it may be coarser.
    fine = np.where(
        model.rounding_directions() == 0, UNITS.fine_integer_power, UNITS.roundable_integer_power
    )
    alone = np.where(model.integer, 0, _powers_alone(model, first_own, rows, columns, logs))
    for _ in range(UNITS.rounds):
        if not (unknown := np.isnan(powers)).any():
            break
        row_sizes = _means(rows, logs + powers[columns], model.matrix.shape[0])
        found = np.minimum(_means(columns, row_sizes[rows] - logs, width), largest)
        found[model.integer & (found < fine)] = 0
        if np.isnan(found[unknown]).all():
            found = np.fmin(alone, np.where(np.isinf(largest) | model.integer, np.nan, largest))
        if np.isnan(found[unknown]).all():
            break
        powers[unknown] = found[unknown].round()
    return np.exp2(np.nan_to_num(powers))


def _powers_alone(
    model: LinearModel, first_own: int, rows: np.ndarray, columns: np.ndarray, logs: Floats
) -> Floats:
    """Judge a variable that no row ties to the built-in ones by its rows' sides and its cost."""
    sides = np.minimum(_log2(np.abs(model.row_lower)), _log2(np.abs(model.row_upper)))
    by_sides = _means(columns, sides[rows] - logs, len(model.cost))
    costs = _log2(np.abs(model.cost))
    usual = costs[:first_own][np.isfinite(costs[:first_own])]
    by_cost = (np.median(usual) if len(usual) else 0) - costs
    return np.fmin(by_sides, np.where(np.isfinite(by_cost), by_cost, np.nan))


def _log2(sizes: Floats) -> Floats:
    """Return inf for 0, which says as little about a size as infinity does."""
    return np.log2(np.where(sizes > 0, sizes, np.inf))


def _means(groups: np.ndarray, values: Floats, count: int) -> Floats:
    """Return the mean of each group's finite values, or NaN."""
    finite = np.isfinite(values)
    members = np.bincount(groups[finite], minlength=count)
    return np.bincount(groups[finite], values[finite], count) / np.where(members, members, np.nan)
