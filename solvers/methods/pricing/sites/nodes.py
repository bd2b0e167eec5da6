"""What the branches above a node of the tree have settled."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices

from ...dual.state import Branch, Proof
from ...problem.sites.problem import SiteProblem
from ...problem.sites.trips import Mask


class Fixing(NamedTuple):
    """Sites that `proof` rules out: with `branch_dual` for opening one, it proves `bound`."""

    sites: Indices
    proof: Proof
    branch_dual: float
    bound: float


class SiteSet(NamedTuple):
    """What a branch counts: the open sites of a set, or those of them that serve one point."""

    sites: Indices
    point: int | None = None
    fixing: Fixing | None = None  # holds in both cases


@dataclass(frozen=True, eq=False)
class Settled:
    """A node's sites, and what its last pricing saw."""

    live: Mask  # the sites that may open
    forced: Mask  # those that must
    membership: Mask  # sites by limits; empty for a limit that is imposed directly
    counts: Floats  # of the limits, likewise 0
    banned: dict[int, Mask]  # for some points, the sites that may not serve them
    leave_out: Floats  # the problem's, but infinite for points that a branch says are served
    most_bound: float  # the least bound of the cases that fixing has set aside
    gains: Floats  # with branch duals; −inf for a closed site
    prices: Floats  # of a unit of load
    target: float = math.inf
    refund: float = 0.0  # what a relaxed service level takes from the bound

    @classmethod
    def at_root(cls, problem: SiteProblem) -> "Settled":
        """Settle only that the existing centres are open."""
        m = problem.m
        forced = np.isin(np.arange(m), problem.existing)
        no_branches = np.zeros((m, 0), dtype=bool), np.zeros(0)
        live, unpriced = np.ones(m, dtype=bool), np.zeros((2, m))
        return cls(live, forced, *no_branches, {}, problem.leave_out, math.inf, *unpriced)

    def priced(self, gains: Floats, prices: Floats, target: float) -> "Settled":
        """Keep what a pricing saw, and close the sites that cannot reach their least loads."""
        live = self.live & (gains > -np.inf)
        return replace(self, live=live, gains=gains, prices=prices, target=target)

    def under(self, branch: Branch) -> "Settled":
        """Return what is settled in one case of a branch."""
        sites, point, fixing = branch.region
        live, forced, banned = self.live.copy(), self.forced.copy(), dict(self.banned)
        inside, count = np.zeros(len(live), dtype=bool), 0
        most_bound, leave_out = self.most_bound, self.leave_out
        if fixing:
            live[fixing.sites], most_bound = False, min(most_bound, fixing.bound)
        if point is not None:
            listed = np.isin(np.arange(len(live)), sites)
            banned[point] = (listed if branch.sign < 0 else ~listed) | banned.get(point, False)
            if branch.sign > 0:
                leave_out = np.where(np.arange(len(leave_out)) == point, np.inf, leave_out)
        elif branch.sign < 0 and branch.count == 0:
            live[sites] = False
        elif branch.sign > 0 and branch.count == len(sites):
            forced[sites] = True
        else:
            inside[sites], count = True, branch.count
        return replace(
            self,
            live=live,
            forced=forced,
            membership=np.column_stack([self.membership, inside]),
            counts=np.append(self.counts, count),
            banned=banned,
            leave_out=leave_out,
            most_bound=most_bound,
        )


def best_sites(problem: SiteProblem, settled: Settled, gains: Floats) -> Indices | None:
    """Return the allowed set of sites that gains the most, or None if no set is allowed."""
    forced, others = np.flatnonzero(settled.forced), np.flatnonzero(settled.live & ~settled.forced)
    if len(forced) > problem.most or len(forced) + len(others) < problem.fewest:
        return None
    size = min(max(len(forced) + int(np.sum(gains[others] > 0)), problem.fewest), problem.most)
    return np.append(
        forced, others[np.argsort(-gains[others], kind="stable")[: size - len(forced)]]
    )
