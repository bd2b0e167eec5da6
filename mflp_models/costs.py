"""The cost of a trip, in the input's units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .distances import TOLERANCE
from .geometry import Floats


@dataclass(frozen=True)
class TripCost:
    """What one unit of weight pays for the distance to its centre.

    Scoring, the Pyomo models and the methods at sites all ask this. The checker has its own.
    """

    max_distance: float = math.inf
    rounding: str | None = None
    power: float = 1.0
    radius: float = math.inf

    @property
    def longest_allowed(self) -> float:
        """The longest distance that passes as within the limit."""
        return self.max_distance * (1 + TOLERANCE)

    def counted(self, measured: Floats) -> Floats:
        """Return measured distances as they count: rounded, and infinite beyond the limit."""
        if self.rounding:
            measured = np.floor(measured + 0.5 if self.rounding == "nearest" else measured)
        if self.max_distance == math.inf:
            return measured
        return np.where(measured > self.longest_allowed, np.inf, measured)

    def longest_measured(self) -> float:
        """Return a measured distance beyond which no trip is allowed, however it is rounded."""
        return self.longest_allowed + (self.rounding is not None)

    def of(self, distances: Floats) -> Floats:
        """Return the cost of trips over distances as they count."""
        return distances if self.power == 1 else distances**self.power

    def reach(self, offers: Floats) -> Floats:
        """Return the longest allowed distance that costs no more than each offer."""
        distances = offers if self.power == 1 else offers ** (1 / self.power)
        return np.minimum(distances, self.longest_allowed)

    def covers(self, distances: Floats) -> NDArray[np.bool_]:
        """Tell which distances pass as within the radius."""
        return distances <= self.radius * (1 + TOLERANCE)
