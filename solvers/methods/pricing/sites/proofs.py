"""Turn gains into a bound, fix sites by reduced costs, and write the certificate."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mflp_models.geometry import Floats

from ...dual.resuming import StoredTree
from ...dual.state import DualState, Proof
from ...dual.tree import Node
from ...problem.sites import tuning
from ...problem.sites.problem import SiteProblem
from ..cell_bounds import rounding
from .nodes import Fixing, Settled, SiteSet, best_sites

CHECKING_ROOM = 1e-8  # of a bound, left for a checker's own rounding before it is rounded up


def shortened_multipliers(state: DualState) -> tuple[Floats, Floats]:
    """Return the multipliers and branch duals with no more digits than the smoothing warrants."""
    digits = 2 + math.ceil(-math.log10(state.smoothing))
    values = np.append(state.multipliers, state.branch_duals)
    places = digits - 1 - np.floor(np.log10(np.abs(values) + 1e-300))
    scales = 10.0 ** np.clip(places, 0, 22)  # these powers are exact
    values = np.where(places > 22, values, np.round(values * scales) / scales)
    n = len(state.multipliers)
    return np.minimum(values[:n], state.inherited.leave_out), values[n:]


def proof_of(
    problem: SiteProblem,
    settled: Settled,
    multipliers: Floats,
    branch_duals: Floats,
    served: Floats,
    sizes: Floats,
) -> tuple[Proof, Floats]:
    """Return the proof, and each site's gain, raised by all that rounding may have taken from it.

    `served` is what each site gains from its points, and `sizes` a limit on the terms of that.
    The proof's `detail` holds the bound before it is rounded up, and the gains.
    """
    error = rounding(problem.n + problem.m + len(branch_duals))
    gains = served - problem.opening + settled.membership @ branch_duals
    gains += error * (sizes + problem.opening + settled.membership @ np.abs(branch_duals))
    chosen, value = best_sites(problem, settled, gains), math.inf
    if chosen is not None and gains[chosen].min() > -np.inf:
        paid = np.minimum(multipliers, settled.leave_out)
        terms = np.concatenate([paid, branch_duals * settled.counts, -gains[chosen]])
        value = float(terms.sum() - error * np.abs(terms).sum())
        value -= problem.measuring_error + settled.refund
    bound = min(float(_rounded_up(problem, np.array(value))), settled.most_bound)
    return Proof(multipliers, branch_duals, bound, (value, gains)), gains


def fixing_by(problem: SiteProblem, settled: Settled, proof: Proof) -> Fixing | None:
    """Return the sites whose opening would lift the bound to the target, if they are many."""
    if proof.detail is None:
        return None
    value, gains = proof.detail
    chosen = best_sites(problem, settled, gains)
    if chosen is None or value == math.inf:
        return None
    # With a dual value up to this level, a further site still gains no more than the chosen ones.
    level = gains[chosen[~settled.forced[chosen]]].min(initial=math.inf)
    if problem.most > problem.fewest:
        level = min(level, 0.0)
    elif level == math.inf:
        return None
    others = np.setdiff1d(np.flatnonzero(settled.live & (gains > -np.inf)), chosen)
    branch_duals = level - gains[others]
    branch_duals -= 1e-11 * (abs(level) + np.abs(gains[others]))
    bounds = _rounded_up(problem, value + branch_duals * (1 - 1e-9))
    is_fixed = (bounds >= settled.target) & (branch_duals > 0)
    if is_fixed.sum() <= tuning.WORTH_FIXING * settled.live.sum():
        return None
    branch_dual, bound = float(branch_duals[is_fixed].min()), float(bounds[is_fixed].min())
    return Fixing(others[is_fixed], proof, branch_dual, bound)


def _rounded_up(problem: SiteProblem, values: Floats) -> Floats:
    if not problem.is_whole:
        return values
    return np.maximum(values, np.ceil(values * (1 - CHECKING_ROOM) - 1e-6))


def certificate(
    problem: SiteProblem,
    root: Node,
    bound: float,
    scale: float = 1.0,
    more_fields: Callable[[Proof], dict] = lambda _: {},
) -> dict:
    """Return the least part of the tree that proves `bound`, with every number times `scale`."""

    def leaf(proof: Proof, above: list[int | None], *more: float) -> dict[str, Any]:
        multipliers = np.empty(problem.n)
        multipliers[problem.rows] = scale * proof.multipliers[: problem.n]
        branch_duals = [0.0 if at is None else proof.branch_duals[at] for at in above]
        return {
            "multipliers": multipliers.tolist(),
            "bonuses": [scale * float(branch_dual) for branch_dual in (*branch_duals, *more)],
            **more_fields(proof),
        }

    def written(node: Node, above: list[int | None], depth: int) -> dict[str, Any]:
        """`above` has, for each branch of the certificate, its place among the branch duals."""
        if node.split is None or node.proof.bound >= bound:
            return leaf(node.proof, above)
        sites, point, fixing = node.split.region
        below = [*above, None, depth] if fixing else [*above, depth]
        at_most, at_least = (written(child, below, depth + 1) for child in node.children)
        branch = {} if point is None else {"point": int(problem.rows[point])}
        branch |= _branch(sites.tolist(), node.split.count, at_most, at_least)
        if fixing is None:
            return branch
        return _branch(
            fixing.sites.tolist(), 0, branch, leaf(fixing.proof, above, fixing.branch_dual)
        )

    return {"kind": "sites", "bound": scale * bound, "tree": written(root, [], 0)}


def stored_tree(problem: SiteProblem, stored: Mapping[str, Any] | None) -> StoredTree | None:
    """Read what `certificate` wrote, to go on from it. Fixing becomes an ordinary branch."""
    if stored is None:
        return None
    point_of_row = np.argsort(problem.rows)

    def region_of(fields: Mapping[str, Any]) -> SiteSet:
        point = int(point_of_row[int(fields["point"])]) if "point" in fields else None
        return SiteSet(np.array(fields["sites"], dtype=np.intp), point)

    return StoredTree(stored["tree"], stored["bound"], region_of, lambda rows: rows[problem.rows])


def _branch(sites: list[int], count: int, at_most: dict, at_least: dict) -> dict[str, Any]:
    return {"sites": sites, "count": count, "at_most": at_most, "at_least": at_least}
