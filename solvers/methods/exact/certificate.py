"""Write what proves a bound in the input's own rows and units, as docs/bound.md specifies."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ..dual.certificate import written_tree
from ..dual.state import Proof
from ..dual.tree import Node
from ..pricing.cloud import PointCloud
from ..pricing.principal_axes import PrincipalAxes
from ..problem.scaled import ScaledProblem


class Bound(NamedTuple):
    """A lower bound in the input's units, the name of its source, and its proof."""

    value: float
    source: str
    certificate: dict[str, Any]


NO_BOUND = Bound(0.0, "trivial", {"kind": "trivial", "bound": 0.0})


def lagrangian_certificate(
    problem: ScaledProblem,
    cloud: PointCloud,
    root: Node,
    value: float,
    projection: PrincipalAxes | None,
) -> dict[str, Any]:
    """Return the certificate of a tree that was grown on `problem`, or on a projection's image."""
    tree = written_tree(root, partial(_leaf, problem, cloud), partial(box_fields, problem))
    return {
        "kind": "lagrangian",
        "bound": value,
        "projection": projection_fields(projection),
        "tree": tree,
    }


def has_triples(tree: dict[str, Any]) -> bool:
    """Return whether any leaf of a written tree relies on cuts."""
    if "count" in tree:
        return has_triples(tree["at_most"]) or has_triples(tree["at_least"])
    return "triples" in tree


def projection_fields(projection: PrincipalAxes | None) -> dict[str, Any] | None:
    """Return a projection as a map of the input's coordinates."""
    if projection is None:
        return None
    origin = projection.origin * projection.problem.length_scale + projection.problem.origin
    return {"origin": origin.tolist(), "matrix": projection.matrix.tolist()}


def _leaf(problem: ScaledProblem, cloud: PointCloud, proof: Proof) -> dict[str, Any]:
    offers = np.zeros(cloud.n + 1)  # for a unit of weight; the last is for rows without a point
    offers[cloud.order] = proof.multipliers / problem.weights[cloud.order]
    offers *= problem.trip.cost_scale
    leaf = {
        "multipliers": (offers[problem.point_of_row] * problem.instance.weights).tolist(),
        "bonuses": (proof.branch_duals * problem.cost_scale).tolist(),
    }
    members, cut_duals = proof.detail or (np.empty((0, 3), np.intp), np.empty(0))
    if cut_duals.any():
        leaf["triples"] = problem.rows[cloud.order[members[cut_duals > 0]]].tolist()
        leaf["tolls"] = (cut_duals[cut_duals > 0] * problem.cost_scale).tolist()
    return leaf


def box_fields(problem: ScaledProblem, corners: Floats) -> dict[str, Any]:
    """Return a box's corners in the input's units."""
    return {"low": _corner(problem, corners[0]), "high": _corner(problem, corners[1])}


def _corner(problem: ScaledProblem, corner: Floats) -> list[float | None]:
    corner = (
        np.degrees(corner) if problem.sphere else corner * problem.length_scale + problem.origin
    )
    return [side if math.isfinite(side) else None for side in corner.tolist()]
