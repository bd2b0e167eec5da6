"""The parts of a smoothed dual function, and the function for centres that are all alike.

Each hinge max(0, λⱼ − cost) becomes a quadratic within ±hⱼ of its kink, and the highest gain of the
pool becomes a log-sum-exp at temperature τ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mflp_models.geometry import Floats, Indices

from ...core.kernels import allocating_kernel, helper

Members = NDArray[np.uint32]


class Pairs(NamedTuple):
    """For column c, `members[starts[c]:starts[c + 1]]` are points, and `costs` what they pay."""

    starts: Indices
    members: Members
    costs: Floats

    @allocating_kernel(fastmath=True)
    def gains(self, multipliers: Floats) -> Floats:
        """Return Σⱼ max(0, λⱼ − cost) for each column."""
        starts, members, costs = self
        gains = np.empty(len(starts) - 1)
        for column in range(len(gains)):
            gain = 0.0
            for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                gain += max(multipliers[members[pair]] - costs[pair], 0.0)
            gains[column] = gain
        return gains


class Hinges(NamedTuple):
    """What the smoothed gains of a pool depend on, besides the variables."""

    pairs: Pairs
    membership: Floats  # columns by branches: 1 where the column lies in the branch's region
    counts: Floats  # of the branches
    widths: Floats  # each hinge's half-width


class Stretches(NamedTuple):
    """Pairs that pay throughout a round, so that their hinges are straight lines.

    With neighbours adjacent, they are mostly long ranges of points, and a sum over a range is a
    difference of two running sums. Column c has `ranges[starts[c]:starts[c + 1]]`.
    """

    starts: Indices
    ranges: Members  # rows of a first point, and the one after the last
    costs: Floats  # for each column, what all its ranges' points pay

    @classmethod
    def none(cls, columns: int) -> "Stretches":
        """Return no ranges for so many columns."""
        return cls(np.zeros(columns + 1, np.intp), np.empty((0, 2), np.uint32), np.zeros(columns))

    def gains(self, multipliers: Floats) -> Floats:
        """Return Σⱼ (λⱼ − cost) for each column."""
        sums = np.append(0.0, np.cumsum(multipliers))
        totals = np.append(0.0, np.cumsum(sums[self.ranges[:, 1]] - sums[self.ranges[:, 0]]))
        return np.diff(totals[self.starts]) - self.costs


class SmoothedMaximum(NamedTuple):
    """Σλ + Σβ·count − `centers` times the highest gain of the pool, smoothed."""

    hinges: Hinges
    stretches: Stretches
    temperature: float
    centers: float

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        hinges, (starts, ranges, costs), temperature, centers = self
        n = len(variables) - len(hinges.counts)
        ramps, sums = np.empty((len(variables), 3)), np.empty(n + 1)
        value = fill_gains(hinges, variables, ramps, openings)
        sums[0] = running = 0.0
        for j in range(n):
            sums[j + 1] = running = running + variables[j]
        for column in range(len(openings)):
            gain = -costs[column]
            for row in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                gain += sums[ranges[row, 1]] - sums[ranges[row, 0]]
            openings[column] += gain
        top, total = -1e300, 0.0
        for gain in openings:
            top = max(top, gain)
        for column in range(len(openings)):
            exponent = (openings[column] - top) / temperature
            openings[column] = math.exp(exponent) if exponent > -18 else 0.0
            total += openings[column]
        for column in range(len(openings)):
            openings[column] *= centers / total
        fill_gradient(hinges, ramps, openings, gradient)
        for j in range(n):
            sums[j] = 0.0
        for column in range(len(openings)):
            opening = openings[column]
            if opening > 0:
                for row in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                    sums[ranges[row, 0]] += opening
                    sums[ranges[row, 1]] -= opening
        running = 0.0
        for j in range(n):
            running += sums[j]
            gradient[j] -= running
        return value - centers * (top + temperature * math.log(total))

    def gains(self, multipliers: Floats) -> Floats:
        """Return each column's gain, unsmoothed and without branch duals."""
        return self.hinges.pairs.gains(multipliers) + self.stretches.gains(multipliers)


@helper(fastmath=True)
def fill_gains(hinges: Hinges, variables: Floats, ramps: Floats, gains: Floats) -> float:
    """Fill in each column's smoothed gain with its branch duals, and return Σλ + Σβ·count.

    `ramps` is scratch, three numbers for each variable, which `fill_gradient` reads.
    """
    (starts, members, costs), membership, counts, widths = hinges
    n = len(variables) - len(counts)
    value = 0.0
    for j in range(n):
        value += variables[j]
        ramps[j, 0], ramps[j, 1], ramps[j, 2] = variables[j] + widths[j], 0.5 / widths[j], widths[j]
    for branch in range(len(counts)):
        value += counts[branch] * variables[n + branch]
    for column in range(len(gains)):
        gain = 0.0
        for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            j = members[pair]
            excess = ramps[j, 0] - costs[pair]
            share = min(max(excess * ramps[j, 1], 0.0), 1.0)
            gain += share * (excess - share * ramps[j, 2])
        for branch in range(len(counts)):
            gain += membership[column, branch] * variables[n + branch]
        gains[column] = gain
    return value


@helper(fastmath=True)
def fill_gradient(hinges: Hinges, ramps: Floats, openings: Floats, gradient: Floats) -> None:
    """Fill in how much of each point, and of each branch's count, these openings leave unmet."""
    (starts, members, costs), membership, counts, _ = hinges
    n = len(gradient) - len(counts)
    for j in range(len(gradient)):
        gradient[j] = 1.0 if j < n else counts[j - n]
    for column in range(len(openings)):
        opening = openings[column]
        if opening > 0:
            for pair in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                j = members[pair]
                share = min(max((ramps[j, 0] - costs[pair]) * ramps[j, 1], 0.0), 1.0)
                gradient[j] -= opening * share
            for branch in range(len(counts)):
                gradient[n + branch] -= opening * membership[column, branch]
