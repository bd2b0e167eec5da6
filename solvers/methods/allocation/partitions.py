"""The cheapest way to share a few points among centres. A subset is the bits of a number."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mflp_models.geometry import Floats, Indices


def members_of_subsets(n: int) -> Floats:
    """Return a matrix of all subsets by n points, with 1 for a member."""
    return (np.arange(1 << n)[:, None] >> np.arange(n) & 1).astype(np.float64)


def with_one_more(least: Floats, costs: Floats) -> Floats:
    """Return each subset's least cost if one more centre, at these `costs`, may serve a part."""
    parts, rests, starts = _splits(len(costs).bit_length() - 1)
    return np.minimum.reduceat(costs[parts] + least[rests], starts)


class Partitions:
    """The least cost of each subset with the first one, two, … of some new centres.

    `costs` has what each subset costs with each of them, none cheaper than those before it.
    `unserved` is what it costs with no new centre.
    """

    def __init__(self, costs: Sequence[Floats], unserved: Floats) -> None:
        self.costs, self.least = costs, [unserved]
        for own in costs:
            self.least.append(with_one_more(self.least[-1], own))

    @property
    def cost(self) -> float:
        """The least cost of all the points."""
        return float(self.least[-1][-1])

    def totals(self) -> Floats:
        """Bound the cost of all the points, for each subset that one new centre may serve."""
        if not self.costs:
            return np.full(len(self.least[0]), np.inf)
        return self.costs[0] + self.least[-2][::-1]

    def best(self) -> list[int]:
        """Return the subset that each centre serves in a cheapest partition. Some may be empty."""
        subsets, chosen = np.arange(len(self.least[0])), []
        left = int(subsets[-1])
        for costs, least in zip(self.costs[::-1], self.least[-2::-1], strict=True):
            parts = subsets[subsets & left == subsets]
            chosen.append(int(parts[(costs[parts] + least[left ^ parts]).argmin()]))
            left ^= chosen[-1]
        return chosen[::-1]


@cache
def _splits(n: int) -> tuple[Indices, Indices, Indices]:
    """Return every part and rest of every subset, in order, and where each subset's begin."""
    parts = rests = np.zeros(1, dtype=np.int16)
    for bit in (1 << point for point in range(n)):
        parts = np.concatenate([parts, parts + bit, parts])
        rests = np.concatenate([rests, rests, rests + bit])
    order = np.argsort(parts + rests, kind="stable")
    starts = np.searchsorted((parts + rests)[order], np.arange(1 << n))
    return parts[order].astype(np.intp), rests[order].astype(np.intp), starts
