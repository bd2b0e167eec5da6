"""The smoothed dual function at sites, each of which is at most fully open.

"The k highest gains" becomes the least, over a level θ, of kθ + τ·Σ softplus((gain − θ)/τ). A site
is then open by the logistic function of (gain − θ)/τ. With a free number of centres, θ ≤ 0.
"""

import math
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ....core.kernels import allocating_kernel, helper
from ...dual.knapsack import smoothed_knapsack, subtract_shares
from ...dual.smoothed import Hinges, fill_gains, fill_gradient

FAR = 20.0  # in temperatures: beyond this, a site is fully open or closed


class Choice(NamedTuple):
    """How many of the pool's sites open."""

    opening: Floats  # each site's opening cost
    forced: int  # the first sites are always open
    others: int  # of the others
    or_more: bool
    temperature: float
    level: Floats  # θ of the last evaluation, from which the next starts


class Filling(NamedTuple):
    """What keeps each column of whole points at its site's least load."""

    pairs: Indices  # those that are served even at a loss
    columns: Indices  # of those pairs
    penalties: Floats  # for each column, positive if it falls short; empty without least loads

    @classmethod
    def none(cls) -> "Filling":
        """Let every column drop any of its points."""
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


class SmoothedSites(NamedTuple):
    """Each site has one column or several, of which it takes the best."""

    hinges: Hinges
    choice: Choice
    firsts: Indices  # site i has the columns from `firsts[i]` to `firsts[i + 1]`
    filling: Filling

    def gains(self, multipliers: Floats) -> Floats:
        """Return each column's gain, unsmoothed and without branch duals."""
        pairs, (kept, columns, penalties) = self.hinges.pairs, self.filling
        gains = pairs.gains(multipliers)
        if len(penalties):
            losses = np.maximum(pairs.costs[kept] - multipliers[pairs.members[kept]], 0.0)
            gains -= penalties + np.bincount(columns, losses, len(gains))
        return gains

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the columns' openings."""
        hinges, choice, firsts, (kept, columns, penalties) = self
        _, members, costs = hinges.pairs
        ramps, sites = np.empty((len(variables), 3)), np.empty(len(firsts) - 1)
        value = fill_gains(hinges, variables, ramps, openings)
        missing = np.empty(len(kept))  # what each hinge lacks of a whole share
        for place in range(len(kept)):
            j, cost = members[kept[place]], costs[kept[place]]
            excess = ramps[j, 0] - cost
            share = min(max(excess * ramps[j, 1], 0.0), 1.0)
            openings[columns[place]] += variables[j] - cost - share * (excess - share * ramps[j, 2])
            missing[place] = 1 - share
        for column in range(len(penalties)):
            openings[column] -= penalties[column]
        for site in range(len(sites)):
            first, last = firsts[site], firsts[site + 1]
            sites[site] = _soft_maximum(openings[first:last], choice.temperature)
        value -= _choose(choice, sites)
        for site in range(len(sites)):
            for column in range(firsts[site], firsts[site + 1]):
                openings[column] *= sites[site]
        fill_gradient(hinges, ramps, openings, gradient)
        for place in range(len(kept)):
            gradient[members[kept[place]]] -= openings[columns[place]] * missing[place]
        return value


class SmoothedKnapsacks(NamedTuple):
    """Each site has one column, of which it serves what pays best within its limits on load."""

    hinges: Hinges
    choice: Choice
    loads: Floats
    min_loads: Floats
    capacities: Floats  # finite
    lowest: Floats  # the prices down to which the pairs are listed
    prices: Floats  # of the last evaluation, from which the next starts

    @allocating_kernel(fastmath=True)
    def evaluate(self, variables: Floats, gradient: Floats, openings: Floats) -> float:
        """Return the value, and fill in the gradient and the sites' openings."""
        hinges, choice, loads, min_loads, capacities, lowest, prices = self
        pairs, membership, n = hinges.pairs, hinges.membership, len(loads)
        ramps = np.empty((len(variables), 3))
        value = fill_gains(hinges, variables, ramps, openings[:0])
        for site in range(len(openings)):
            branch_dual = 0.0
            for branch in range(len(variables) - n):
                branch_dual += membership[site, branch] * variables[n + branch]
            floor = (
                choice.level[0] - 2 * FAR * choice.temperature + choice.opening[site] - branch_dual
            )
            floor = floor if site >= choice.forced else -1e300
            least, most, price = min_loads[site], capacities[site], prices[site]
            gain, prices[site] = smoothed_knapsack(
                pairs, site, ramps, loads, most, price, floor, least, lowest[site]
            )
            openings[site] = gain + branch_dual
        value -= _choose(choice, openings)
        fill_gradient(hinges, ramps, openings[:0], gradient)
        for site in range(len(openings)):
            if openings[site] > 0:
                subtract_shares(pairs, site, ramps, loads, prices[site], openings[site], gradient)
                for branch in range(len(variables) - n):
                    gradient[n + branch] -= openings[site] * membership[site, branch]
        return value


@helper(fastmath=True)
def _soft_maximum(gains: Floats, temperature: float) -> float:
    """Return the log-sum-exp of the gains, and replace them by their shares in it."""
    top, total = gains[0], 0.0
    if len(gains) == 1:
        gains[0] = 1.0
        return top
    for gain in gains:
        top = max(top, gain)
    for column in range(len(gains)):
        exponent = (gains[column] - top) / temperature
        gains[column] = math.exp(exponent) if exponent > -FAR else 0.0
        total += gains[column]
    for column in range(len(gains)):
        gains[column] /= total
    return top + temperature * math.log(total)


@helper(fastmath=True)
def _choose(choice: Choice, gains: Floats) -> float:
    """Return what the open sites gain in all, and replace each gain by the site's opening."""
    temperature, total = choice.temperature, 0.0
    for site in range(len(gains)):
        gains[site] -= choice.opening[site]
    for site in range(choice.forced):
        total, gains[site] = total + gains[site], 1.0
    others = gains[choice.forced :]
    if len(others) == 0:
        return total
    level = choice.level[0] = _level(choice, others)
    for site in range(len(others)):
        excess = (others[site] - level) / temperature
        if abs(excess) < FAR:
            total += temperature * math.log1p(math.exp(excess))
            others[site] = 1 / (1 + math.exp(-excess))
        else:
            total += max(others[site] - level, 0.0)
            others[site] = 1.0 if excess > 0 else 0.0
    return total + min(choice.others, len(others)) * level


@helper(fastmath=True)
def _level(choice: Choice, gains: Floats) -> float:
    """Return the level at which enough sites open, by Newton's method within a bracket."""
    temperature, low, high = choice.temperature, gains[0], gains[0]
    if choice.or_more and _opened(gains, 0.0, temperature)[0] >= choice.others:
        return 0.0
    for gain in gains:
        low, high = min(low, gain), max(high, gain)
    low, high = low - 1.1 * FAR * temperature, high + 1.1 * FAR * temperature
    if choice.others <= 0 or choice.others >= len(gains):
        return high if choice.others <= 0 else low
    level = min(max(choice.level[0], low), high)
    for _ in range(80):
        opened, slope = _opened(gains, level, temperature)
        surplus = opened - choice.others
        if abs(surplus) < 1e-7:
            break
        low, high = (level, high) if surplus > 0 else (low, level)
        level += temperature * surplus / max(slope, 1e-9)
        if not low < level < high:
            level = (low + high) / 2
    return level


@helper(fastmath=True)
def _opened(gains: Floats, level: float, temperature: float) -> tuple[float, float]:
    """Return how many sites are open at a level, and how fast that falls for each temperature."""
    opened = slope = 0.0
    for gain in gains:
        excess = (gain - level) / temperature
        if excess >= FAR:
            opened += 1.0
        elif excess > -FAR:
            opening = 1 / (1 + math.exp(-excess))
            opened, slope = opened + opening, slope + opening * (1 - opening)
    return opened, slope
