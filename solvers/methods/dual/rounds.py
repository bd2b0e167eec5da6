"""One round at one node: ascend over the pool, price every column, and renew the pool."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mflp_models.geometry import Floats

from ...core.run import Run
from .ascent import TrustBox, ascend
from .relaxation import Pool, Priced, Relaxation, Trial
from .state import DualState
from .tuning import COOLING, CYCLING_ROUNDS, DROP, EASY_GAP, ROUND_STEPS, SURPRISE


class Aim(NamedTuple):
    """What a round works towards."""

    cost: float  # finite and positive; it sets every scale
    finest: float  # the least smoothing
    target: float = math.inf  # the bound that closes the node


def improve(
    relaxation: Relaxation, state: DualState, aim: Aim, run: Run, steps: int = ROUND_STEPS
) -> DualState:
    """Do one round, or return `state` if the run stops. With no steps, only price."""
    trial = _ascended(relaxation, state, aim, steps, run)
    priced = trial and relaxation.price(trial, run)
    return _renewed(relaxation, trial, priced) if trial and priced else state


def _ascended(
    relaxation: Relaxation, state: DualState, aim: Aim, steps: int, run: Run
) -> Trial | None:
    """Lower the smoothing if the last round converged, and climb in a box around the state."""
    n, cost = len(state.multipliers), aim.cost
    if state.converged:
        is_easy = (
            relaxation.fast_cooling
            and aim.target - state.proof.bound < EASY_GAP * state.smoothing * cost
        )
        smoothing = max(state.smoothing * COOLING ** (2 if is_easy else 1), aim.finest)
        state = replace(state, smoothing=smoothing, coarser_bound=state.proof.bound)
    pool, box, room, temperature = set_up(relaxation, state, cost, steps, run)
    if run.stop_reason():
        return None
    moved, gradient, openings, _ = ascend(
        pool.function, len(pool.columns), pool.pairs, box, steps, run
    )
    pressing = np.where(gradient > 0, moved >= box.start + room, moved <= box.start - room)
    pressed = np.abs(gradient[pressing]) @ room[pressing] > 0.2 * state.smoothing * cost
    stretch = np.where(pressing & (np.abs(gradient) > relaxation.pressing_slope), 2, 0.5)
    state = replace(
        state,
        multipliers=moved[:n],
        branch_duals=moved[n:],
        columns=pool.columns,
        openings=openings,
        strides=np.clip(state.strides * stretch, 1, 1e4),
    )
    return Trial(state, pool, temperature, steps > 0, bool(pressed), aim.target)


def set_up(
    relaxation: Relaxation, state: DualState, cost: float, steps: int, run: Run
) -> tuple[Pool, TrustBox, Floats, float]:
    """Return an ascent's pool, its box, the room in that box, and the temperature."""
    temperature = state.smoothing * cost / (2 * relaxation.center_count)
    box, room = _trust_box(relaxation, state, cost, temperature)
    reach = (box.high + box.widths)[: len(state.multipliers)] if steps else state.multipliers
    return relaxation.pool(state, reach, box.widths, temperature, run), box, room, temperature


def _trust_box(
    relaxation: Relaxation, state: DualState, cost: float, temperature: float
) -> tuple[TrustBox, Floats]:
    """Return the box of a round, and how far each variable could move but for its own range."""
    branches, smoothing = len(state.branches), state.smoothing
    scales = np.maximum(np.abs(state.multipliers), relaxation.least_scales(cost))
    hinge = min(0.15, 0.35 * math.sqrt(smoothing), 15 * smoothing)
    widths = np.append(hinge * scales, np.full(branches, 4 * temperature))
    shares = np.minimum(0.7 * math.sqrt(smoothing) * state.strides, 0.5)
    room = shares * np.append(scales, np.full(branches, cost / relaxation.center_count))
    at_least = np.array([branch.sign > 0 for branch in state.branches], dtype=bool)
    least = np.append(
        np.zeros(len(scales)) + relaxation.least_multipliers, np.where(at_least, 0, -np.inf)
    )
    most = np.append(relaxation.caps_at(state), np.where(at_least, np.inf, 0))
    start = np.append(state.multipliers, state.branch_duals)
    low, high = np.maximum(start - room, least), np.minimum(start + room, most)
    return TrustBox(start, low, high, widths), room


def _renewed(relaxation: Relaxation, trial: Trial, priced: Priced) -> DualState:
    """Keep the better proof, admit the new columns, and drop those far from opening."""
    state, margins, proof = trial.state, priced.margins, priced.proof
    surprised = priced.best_margin >= SURPRISE * trial.temperature
    best = proof if proof and proof.bound > state.proof.bound else state.proof
    most = 100 * relaxation.center_count + 400
    if surprised and best is state.proof and state.rounds >= CYCLING_ROUNDS:
        most = len(margins)  # else the columns that a full pool drops come back in turns
    # Highest first, since a pool that outgrows its memory loses its last columns.
    kept = np.argsort(-margins, kind="stable")[:most]
    is_open = (state.openings[kept] > 1e-4) & (margins[kept] > -np.inf)
    kept = kept[is_open | (margins[kept] > -DROP * trial.temperature)]
    return replace(
        state,
        columns=np.concatenate([priced.added, state.columns[kept]]),
        openings=np.append(np.zeros(len(priced.added)), state.openings[kept]),
        proof=best,
        inherited=state.inherited if priced.inherited is None else priced.inherited,
        converged=trial.ascended and not surprised and not trial.pressed,
        rounds=state.rounds + 1,
    )
