"""The method `mip` at sites: HiGHS on the strong textbook model, started from `cooper`."""

import math

import numpy as np

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES, valid_for
from mflp_models.formulations.mip_size import serving_pairs
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.highs import HighsAnswer
from ...core.proposal import Proposal
from ...core.run import Run
from ..allocation.grading import best_allocation
from ..search.sites.search import cooper
from .findings import HIGHS_TOLERANCE, MipFindings

MOST_PAIRS = 250_000
# Nothing can stop the run while Pyomo builds and compiles the model, or HiGHS loads it.
_SECONDS_FOR_A_PAIR = 3e-5
_REFERENCE_OBJECTIVE = 1e5  # large against HiGHS's absolute tolerances
_DEAREST = 1e4  # of the reference: a dearer pair or site would only magnify those tolerances


@valid_for(AT_SITES)
def mip(instance: Instance, run: Run) -> Proposal:
    """Solve the model. An iteration is a node of HiGHS's tree."""
    sites, points, distances = serving_pairs(instance, MOST_PAIRS)
    costs = np.full((instance.n, instance.site_count), np.inf)
    costs[points, sites] = instance.weights[points] * distances
    found = MipFindings(instance, run)
    first = run.part(share=0.3, start_sites=run.start_sites, iterations=None)
    found.offer(cooper(instance, first))
    answer, reference = HighsAnswer("optimal"), math.inf
    # The model is scaled to the best known cost, so a far lower one needs a new scale.
    while answer.status == "optimal" and not found.is_proved():
        if found.cost >= reference / 2 and reference < math.inf:
            break
        if run.stop_reason() or run.remaining() < _SECONDS_FOR_A_PAIR * len(points):
            answer = HighsAnswer("stopped", run.stop_reason() or "time_limit")
            break
        reference = found.cost if found.solution else _dearest_solution(instance, costs)
        answer = _branch_and_bound(found, costs, reference / _REFERENCE_OBJECTIVE)
    return found.concluded(answer)


def _dearest_solution(instance: Instance, costs: Floats) -> float:
    fees = 0.0 if instance.opening_cost is None else instance.opening_cost.sum()
    return float(np.where(np.isfinite(costs), costs, 0).max(axis=1).sum() + fees) or 1.0


def _relaxed(instance: Instance, costs: Floats, unit: float) -> Instance:
    """Return a well-scaled instance whose optimum, times `unit`, is at most this one's."""
    dearest, fees = _DEAREST * _REFERENCE_OBJECTIVE * unit, instance.opening_cost
    load_unit = instance.loads.max() or 1.0
    capacity = instance.capacity
    return Instance.from_distances(
        np.where(np.isfinite(costs), np.minimum(costs, dearest) / unit, np.inf),
        instance.k,
        existing=instance.existing_sites,
        opening_cost=None if fees is None else np.minimum(fees, dearest) / unit,
        capacity=None
        if capacity is None
        else np.minimum(capacity, instance.loads.sum()) * (1 + 2 * TOLERANCE) / load_unit,
        loads=instance.loads / load_unit,
        split=instance.split or capacity is None,  # the nearest site is then best anyway
    )


def _branch_and_bound(found: MipFindings, costs: Floats, unit: float) -> HighsAnswer:
    # Imported here so that refusing a large model does not wait for Pyomo to load.
    from mflp_models.formulations.mip import mip_model

    from ...core.compiled_model import CompiledModel

    instance, run, known = found.instance, found.run, found.solution
    model = mip_model(_relaxed(instance, costs, unit))
    if reason := run.stop_reason():
        return HighsAnswer("stopped", reason)
    compiled = CompiledModel(model, tolerance=HIGHS_TOLERANCE)
    openings, shares = compiled.columns(model.open.values()), compiled.columns(model.U.values())
    pair_sites, pair_points = np.array(list(model.U)).T

    def offer(values: Floats) -> None:
        opened = np.flatnonzero((openings >= 0) & (values[openings] > 0.5))
        sites = np.concatenate([instance.existing_sites, opened])
        labels = None
        if instance.capacity is not None:
            table = np.zeros(costs.shape)
            table[pair_points, pair_sites] = np.where(shares >= 0, values[shares], 0)
            labels = table[:, sites].argmax(axis=1)
        before = found.cost
        found.offer(Proposal.at_sites(instance, sites, "converged", allocation=labels))
        # HiGHS's shares meet the capacities only to its tolerance, so they are found anew.
        needs_more = labels is not None and (instance.split or found.cost == before)
        if needs_more and (best := best_allocation(instance, run.part(share=0.1), sites=sites)):
            found.offer(Proposal.at_sites(instance, sites, "converged", allocation=best.allocation))

    start = None
    if known is not None:
        start = compiled.start(model._mflp_blueprint.values(model, known.sites, known.shares))
    # A reduced cost of the wrong sign acts over its variable's whole range, which is 1.
    allowance = HIGHS_TOLERANCE * len(compiled.variables)

    def prove(bound: float) -> None:
        found.prove((bound * (1 - 1e-9) - allowance) * unit)

    return found.branch_and_bound(compiled.program, start, run.options.gap / 2, offer, prove)
