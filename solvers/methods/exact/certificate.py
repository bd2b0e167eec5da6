"""Write what proves a bound in the input's own rows and units, as docs/bound.md specifies."""

import math
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ..local.problem import ScaledProblem
from .demand import Demand
from .projection import Projection
from .tree import Node


class Bound(NamedTuple):
    """A lower bound in the input's units, the name of its source, and its proof."""

    value: float
    source: str
    certificate: dict[str, Any]


NO_BOUND = Bound(0.0, "trivial", {"kind": "trivial", "bound": 0.0})


def lagrangian_certificate(
    problem: ScaledProblem, demand: Demand, root: Node, value: float, projection: Projection | None
) -> dict[str, Any]:
    """Return the certificate of a tree that was grown on `problem`, or on a projection's image."""
    mapping = None
    if projection:
        origin = projection.origin * problem.length_scale + projection.problem.origin
        mapping = {"origin": origin.tolist(), "matrix": projection.matrix.tolist()}
    tree = _subtree(problem, demand, root, root.bound())
    return {"kind": "lagrangian", "bound": value, "projection": mapping, "tree": tree}


def _subtree(problem: ScaledProblem, demand: Demand, node: Node, bound: float) -> dict[str, Any]:
    """Return the least part of the tree below `node` that proves `bound`."""
    if node.split is None or node.proof.bound >= bound:
        radii = np.zeros(demand.n + 1)  # the last stands for the rows that were left out
        radii[demand.order] = node.proof.multipliers / problem.weights[demand.order]
        radii *= problem.length_scale
        return {
            "multipliers": (radii[problem.point_of_row] * problem.instance.weights).tolist(),
            "bonuses": (node.proof.bonuses * problem.cost_scale).tolist(),
        }
    at_most, at_least = (_subtree(problem, demand, child, bound) for child in node.children)
    return {
        "low": _corner(problem, node.split.low),
        "high": _corner(problem, node.split.high),
        "count": node.split.count,
        "at_most": at_most,
        "at_least": at_least,
    }


def _corner(problem: ScaledProblem, corner: Floats) -> list[float | None]:
    corner = (
        np.degrees(corner) if problem.sphere else corner * problem.length_scale + problem.origin
    )
    return [side if math.isfinite(side) else None for side in corner.tolist()]
