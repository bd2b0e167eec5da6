"""The method `dca-paper`: Algorithm 3 as printed, on the input's own coordinates."""

from typing import Any

import numpy as np

from mflp_models.arrays import as_coordinates
from mflp_models.errors import InputError
from mflp_models.features import PLAIN, valid_for
from mflp_models.geometry import Floats, Indices, longitudes_latitudes, nearest_rows, unit_vectors
from mflp_models.instance import Instance
from mflp_models.numbers import checked_count, checked_number
from mflp_models.solution import Solution, total_cost

from ...core.proposal import Proposal, Step
from ...core.run import Run
from ...core.stopped import Stopped
from ...core.text import format_number
from ..heuristics.kmeans import kmeans
from ..problem.scaled import ScaledProblem
from .algorithm3_step import take_step
from .constants import flag_option, positive_option, theorem_rho
from .history import has_room_for_shares
from .objective import objective

LARGEST_U = 100_000_000  # entries, of 8 bytes each
_NOTICEABLE = 1e-6  # a relative rise in cost that shows in the warning's seven digits


@valid_for(PLAIN)
def dca_paper(
    problem: ScaledProblem,
    run: Run,
    *,
    mu: float = 0.5,
    beta: float = 0.85,
    alpha: float = 30.0,
    rho: float | str = 30.0,
    mu_final: float = 1e-6,
    epsilon: float = 1e-6,
    inner_steps: int = 1,
    history: bool = False,
    shares: Any = None,
) -> Proposal:
    """Run Algorithm 3 from `run.start`, or else from k-means. The defaults are the paper's.

    Args:
        mu: the first smoothing parameter μ.
        beta: the factor that shrinks μ.
        alpha: the penalty α on fractional shares.
        rho: ρ, the inverse of the step length, or "theorem" for that of Theorem 4.3 at each μ.
        mu_final: μ_f, at which the run ends.
        epsilon: ε; the run also ends when a step is no longer than this.
        inner_steps: N, the steps for each μ. The paper gives none; 1 reproduces its results.
        history: whether to keep every step.
        shares: U⁰, k by n; by default each point belongs to its nearest centre.
    """
    instance = problem.instance
    mu, mu_final = positive_option("mu", mu), positive_option("mu_final", mu_final)
    alpha, epsilon = (
        checked_number("alpha", alpha, most=1e100),
        checked_number("epsilon", epsilon, finite=False),
    )
    beta, given_rho = _checked_beta(beta), _checked_rho(rho)
    inner_steps, history = (
        checked_count("inner_steps", inner_steps),
        flag_option("history", history),
    )
    _check_size(instance)
    u = None if shares is None else _checked_shares(shares, instance)

    a, w, fixed = instance.points, instance.weights, len(instance.existing)

    def rho_at(mu: float) -> float:
        return given_rho or theorem_rho(a, w, instance.existing, mu)

    start = run.start
    if start is None:
        start = kmeans(problem, run.part(share=0.5, silent=True, iterations=None)).centers
    if stopped := run.stop_reason():
        return Proposal(start, stopped, notes=_globe_note(instance))
    first = Solution.from_centers(instance, start)
    v = np.array(start)
    steps: list[Step] = []
    taken, tol = 0, 1.0
    try:
        if u is None:
            nearest = nearest_rows(a, v) if instance.on_globe else first.assignment
            u = _whole_shares(nearest, instance.most_centers, run)
        if history:
            steps.append(_record(instance, u, v, mu, alpha, rho_at(mu), 0))
        while tol > epsilon and mu > mu_final:
            rho = rho_at(mu)
            for _ in range(inner_steps):
                if taken == run.options.iterations:
                    raise Stopped
                v, tol = take_step(a, w, u, v, fixed, mu, alpha, rho, run)
                taken += 1
                if history:
                    steps.append(_record(instance, u, v, mu, alpha, rho, len(steps)))
            mu *= beta
    except Stopped:
        stopped = run.stop_reason() or "iteration_limit"

    centers, notes = _as_places(instance, v), _globe_note(instance)
    cost = total_cost(instance, centers) if taken else first.cost
    if cost > first.cost * (1 + _NOTICEABLE):
        notes += (_warning(first.cost, cost, given_rho),)
        if stopped in ("time_limit", "interrupted"):
            centers = start
            notes += ("It was cut short, so its start is returned as the better of the two.",)
    if not taken and not stopped:
        notes += ("Algorithm 3 took no step: it needs mu above mu_final and epsilon below 1.",)
    return Proposal(centers, stopped or "converged", notes=notes, history=tuple(steps))


def _whole_shares(nearest: Indices, k: int, run: Run) -> Floats:
    """Return the U of zeros and ones that gives each point to its nearest centre."""
    u = np.empty((k, len(nearest)))
    for i in range(k):
        if run.stop_reason():  # Filling the largest U takes a second.
            raise Stopped
        u[i] = nearest == i
    return u


def _record(
    instance: Instance, u: Floats, v: Floats, mu: float, alpha: float, rho: float, count: int
) -> Step:
    centers = _as_places(instance, v)
    return Step(
        objective=objective(instance.points, instance.weights, u, v, mu, alpha),
        cost=total_cost(instance, centers),
        mu=mu,
        alpha=alpha,
        centers=centers,
        shares=u.copy() if has_room_for_shares(instance, count) else None,
        rho=rho,
    )


def _as_places(instance: Instance, v: Floats) -> Floats:
    """Return V, with a centre that left the map carried on round the globe."""
    centers = v.copy()
    if instance.on_globe:
        outside = (np.abs(v) > (360, 90)).any(axis=1)
        centers[outside] = longitudes_latitudes(unit_vectors(v[outside]))
    return centers


def _globe_note(instance: Instance) -> tuple[str, ...]:
    note = (
        "dca-paper works in the plane of longitude and latitude; "
        "its centres are scored on the sphere."
    )
    return (note,) if instance.on_globe else ()


def _warning(before: float, after: float, rho: float | None) -> str:
    cause = (
        f"With rho = {rho:g} a step need not descend"
        if rho
        else "It descends on the smoothed objective, not on the cost"
    )
    return (
        "Algorithm 3 ended worse than it began: the cost rose from "
        f"{format_number(before)} to {format_number(after)}. "
        f"{cause}; the method dca takes its constants from the data."
    )


def _checked_beta(beta: Any) -> float:
    beta = positive_option("beta", beta)
    if beta >= 1:
        raise InputError(f"beta must be below 1, so that mu shrinks, not {beta:g}")
    return beta


def _checked_rho(rho: Any) -> float | None:
    """Return ρ, or None for the theorem's."""
    if not isinstance(rho, str):
        return positive_option("rho", rho)
    if rho != "theorem":
        raise InputError(f"rho must be a positive number or 'theorem', not {rho!r}")
    return None


def _check_size(instance: Instance) -> None:
    k = instance.most_centers
    size = k * instance.n
    if size > LARGEST_U:
        raise InputError(
            f"dca-paper stores all of U, and {k:,} x {instance.n:,} = {size:,} entries "
            f"are more than its limit of {LARGEST_U:,}; the method dca has no such limit"
        )


def _checked_shares(shares: Any, instance: Instance) -> Floats:
    """Return a copy of U⁰, whose columns must lie in the simplex to a solver's tolerance."""
    u = as_coordinates(shares, "shares")
    if u.shape != (instance.most_centers, instance.n):
        raise InputError(
            f"shares must have k = {instance.most_centers} rows and n = {instance.n} columns, "
            f"but has shape {np.shape(shares)}"
        )
    outside = (u.min(axis=0) < -1e-5) | (np.abs(u.sum(axis=0) - 1) > 1e-5)
    if outside.any():
        j = int(np.argmax(outside))
        raise InputError(
            f"each column of shares must be non-negative and sum to 1, but column {j} "
            f"sums to {u[:, j].sum():g} and its least entry is {u[:, j].min():g}"
        )
    return np.maximum(u, 0.0)
