"""The cheapest way to share a few points among centres. A subset is the bits of a number."""

from functools import cache

import numpy as np

from mflp_models.geometry import Floats, Indices


def members_of_subsets(n: int) -> Floats:
    """Return a matrix of all subsets by n points, with 1 for a member."""
    return (np.arange(1 << n)[:, None] >> np.arange(n) & 1).astype(np.float64)


class Partitions:
    """The least cost of each subset with up to `count` centres.

    `costs` is what each subset costs with one centre, and `unserved` what it costs with none.
    """

    def __init__(self, costs: Floats, unserved: Floats, count: int) -> None:
        self.costs, self.least = costs, [unserved]
        parts, rests, starts = _splits(len(costs).bit_length() - 1)
        part_costs = costs[parts]
        for _ in range(count):
            self.least.append(np.minimum.reduceat(part_costs + self.least[-1][rests], starts))

    def totals(self) -> Floats:
        """Return the least cost of all the points, for each subset that one centre may serve."""
        return self.costs + self.least[-2][::-1]

    def best(self) -> list[int]:
        """Return the subset that each centre serves in a cheapest partition. Some may be empty."""
        subsets, left, chosen = np.arange(len(self.costs)), len(self.costs) - 1, []
        for least in self.least[-2::-1]:
            parts = subsets[subsets & left == subsets]
            chosen.append(int(parts[(self.costs[parts] + least[left ^ parts]).argmin()]))
            left ^= chosen[-1]
        return chosen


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
