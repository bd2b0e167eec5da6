"""The tree of a certificate, whatever it branches on, and what each of its cases must reach.

A branch has two cases: something counts at most m, or at least m + 1. With a dual value β ≤ 0 in
the first and β ≥ 0 in the second, β (the limit − the count) ≤ 0, so any lower bound may add it.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .fields import TOLERANCE, UNDERFLOW, Floats, number, numbers, require


class Case(NamedTuple):
    """A leaf, with an entry in `signs`, `limits` and `regions` for each branch above it."""

    place: int  # among the leaves, from 1
    leaf: Mapping[str, Any]
    multipliers: Floats
    bonuses: Floats  # the branches' dual values, under their stored name
    signs: Floats  # −1 for "at most", 1 for "at least"
    limits: Floats
    regions: list[Any]


class Goal(NamedTuple):
    """In each case, every solution must be shown to cost more than `least`."""

    claim: str
    least: float
    slack: float  # how far above `least` an honest certificate is

    @classmethod
    def of_bound(cls, bound: float) -> "Goal":
        """Return the goal that proves a lower bound, but for rounding."""
        # Not a share of the cost, which bad centres can make as large as they like.
        return cls(repr(bound), bound - TOLERANCE * bound, TOLERANCE * bound)

    @classmethod
    def above(cls, costs: Floats) -> "Goal":
        """Return the goal that leaves no solution, if none costs more than the sum of `costs`."""
        # A projection may stretch a distance by 1e-12.
        most = float(np.sum(costs * (1 + 1e-11) + UNDERFLOW))
        return cls("that there is no solution", most, 0.0)

    def refuse_if(self, doubt: str, case: Case) -> None:
        """Refuse the certificate, if something stands in the way in this case."""
        reason = f"The certificate does not prove {self.claim}: in case {case.place}, {doubt}."
        require(not doubt, reason)


def cases(tree: Any, n: int, region_of: Callable[[Any], Any], copies: int = 0) -> Iterator[Case]:
    """Yield the leaves of a tree, having checked that they leave nothing out.

    A leaf has multipliers for n rows, and maybe for their copies, which are otherwise 0.
    """
    pending: list[tuple[Any, list[Any]]] = [(tree, [])]
    seen, place = set(), 0
    while pending:
        node, path = pending.pop()
        require(isinstance(node, Mapping), "The certificate's tree misses a case.")
        if "multipliers" in node:
            place += 1
            given = n + copies if copies and len(node["multipliers"]) != n else n
            multipliers = np.zeros(n + copies)
            multipliers[:given] = numbers(node["multipliers"], "A leaf's multipliers", given)
            duals = numbers(node["bonuses"], "A leaf's bonuses", len(path))
            signs, limits = np.reshape([step[:2] for step in path], (-1, 2)).T
            require((signs * duals >= 0).all(), f"In case {place}, a bonus has the wrong sign.")
            regions = [step[2] for step in path]
            yield Case(place, node, multipliers, duals, signs, limits, regions)
            continue
        require(id(node) not in seen, "The certificate's tree repeats a branch.")
        seen.add(id(node))
        count = number(node["count"], "A branch's count")
        require(count.is_integer() and abs(count) < 1e15, "A branch's count is not a whole number.")
        region = region_of(node)
        pending.append((node.get("at_least"), [*path, (1, count + 1, region)]))
        pending.append((node.get("at_most"), [*path, (-1, count, region)]))
