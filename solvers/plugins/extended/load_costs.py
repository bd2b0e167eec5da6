"""Turn lines that bound a charge from below into a constant and hinges on a load."""

from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

Hinges = tuple[tuple[float, float], ...]  # each (level, rate) costs rate · (load − level)₊


class LoadCost(NamedTuple):
    """A convex function: its least value, and what a load pays for being larger or smaller."""

    least: float
    rising: Hinges
    falling: Hinges  # on the negated load

    @classmethod
    def of_lines(cls, slopes: Floats, heights: Floats, low: float, high: float) -> "LoadCost":
        """Return the highest of the lines height + slope · load, for loads from `low` to `high`."""
        up, down = slopes >= 0, slopes < 0
        crossings = (heights[down] - heights[up, None]) / (slopes[up, None] - slopes[down])
        loads = np.clip([low, high, *crossings.ravel()], low, high)
        least = float((heights + slopes * loads[:, None]).max(axis=1).min())
        return cls(
            least, _hinges(slopes, heights - least, high), _hinges(-slopes, heights - least, -low)
        )


def _hinges(slopes: Floats, heights: Floats, high: float) -> Hinges:
    """Follow the highest of 0 and the rising lines, from the left up to `high`."""
    slope, height, found = 0.0, 0.0, list[tuple[float, float]]()
    while len(steeper := np.flatnonzero(slopes > slope * (1 + 1e-9))):
        levels = (height - heights[steeper]) / (slopes[steeper] - slope)
        if levels.min() >= high:
            break
        line = steeper[levels.argmin()]
        found.append((float(levels.min()), float(slopes[line] - slope)))
        slope, height = slopes[line], heights[line]
    return tuple(found)
