"""Bounds for centres anywhere, in spaces where the witnesses' groups cannot be listed."""

import math

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.geometry import Indices
from mflp_models.instance import Instance

from ....core.run import Run
from ...allocation.reach import out_of_reach
from ...dispatch import propose
from ...table import METHODS
from .bracket import Bracket
from .restated import ROUNDS, asked_of, restated_certificate
from .witnesses import Outcome, witness_certificate

_HALVINGS = 8


def far_apart(bracket: Bracket) -> None:
    """Raise the bound by points of which no two can share a centre, as far as that is evident."""
    instance, low, high = bracket.instance, bracket.bound, bracket.top
    for _ in range(_HALVINGS if bracket.cost < math.inf else 1):
        value = high if bracket.cost == math.inf else bracket.rounded((low + high) / 2)
        k, limit = asked_of(bracket, value)
        if limit is None or k - len(instance.existing) >= instance.n or bracket.run.stop_reason():
            return
        if (verdict := out_of_reach(_of_rows(instance, np.arange(instance.n), k, limit))) is None:
            high = value
            continue
        assert verdict.certificate is not None
        rows, low = verdict.certificate["points"], value
        proof = {"kind": "far_apart", "points": list(range(len(rows)))}
        bound = math.inf if value == bracket.highest else k + 1 if bracket.counts else limit
        bracket.raise_bound(bound, restated_certificate(k, limit, proof, rows))


def _of_rows(instance: Instance, rows: Indices, k: int, limit: float) -> Instance:
    """Return the problem of serving some points from anywhere, with no constraint but the limit."""
    points, existing = instance.points[rows], instance.existing
    return Instance(points, k, existing=existing, norm=instance.norm, max_distance=limit)


def refute_witnesses(
    bracket: Bracket, rows: Indices, value: float, effort: int, run: Run
) -> Outcome:
    """Ask `exact` whether some points can be served, where their groups cannot be listed."""
    instance, (k, limit) = bracket.instance, asked_of(bracket, value)
    if (new := k - len(instance.existing)) >= len(rows) or limit is None:
        return Outcome(centers=np.vstack([instance.existing, instance.points[rows]]))
    if new == 0:
        return Outcome(k + 1, value, witness_certificate(rows[:1], [[0]], None))
    few = _of_rows(instance, rows, k, limit)
    if METHODS["exact"].lack(few):
        return Outcome(is_final=True)
    found = propose(
        few, METHODS["exact"], run.part(silent=True, gap=1, iterations=ROUNDS * effort), {}
    )
    if found.lower_bound == math.inf and found.certificate:
        radius = limit * (1 + TOLERANCE)
        return Outcome(
            k + 1, radius, restated_certificate(k, limit, found.certificate, rows.tolist())
        )
    is_final = found.stop_reason in ("bound_limit", "infeasible")
    return Outcome(centers=found.centers if found.has_solution else None, is_final=is_final)
