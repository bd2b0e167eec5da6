"""Write what proves a bound in the input's own rows and units, as docs/bound.md specifies."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, group_sums

from ...core.run import Run
from ..dual.certificate import written_tree
from ..dual.resuming import StoredTree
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


def box_of(problem: ScaledProblem, fields: Mapping[str, Any]) -> Floats:
    """Invert `box_fields`."""
    corners = np.array([fields["low"], fields["high"]], dtype=float)
    corners = np.where(np.isnan(corners), [[-np.inf], [np.inf]], corners)
    return np.radians(corners) if problem.sphere else problem.to_working(corners)


def stored_plain_tree(problem: ScaledProblem, cloud: PointCloud, run: Run) -> StoredTree | None:
    """Return the tree that the run goes on from, if any. One that rests on cuts is grown anew."""
    certificate = run.stored_certificate(problem.instance, "lagrangian")
    if certificate is None or has_triples(certificate["tree"]):
        return None

    def of_points(of_rows: Floats) -> Floats:
        return group_sums(problem.point_of_row + 1, of_rows, problem.n + 1)[1:][cloud.order]

    root, bound = certificate["tree"], certificate["bound"]
    return StoredTree(root, bound, partial(box_of, problem), of_points, problem.cost_scale)


def _corner(problem: ScaledProblem, corner: Floats) -> list[float | None]:
    corner = (
        np.degrees(corner) if problem.sphere else corner * problem.length_scale + problem.origin
    )
    return [side if math.isfinite(side) else None for side in corner.tolist()]
