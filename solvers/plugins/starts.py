"""A warm start, from the values that a model holds."""

from itertools import chain

import numpy as np

from mflp_models.errors import InputError
from mflp_models.geometry import Floats, longitudes_latitudes, unit_vectors

from .extended.program import Program, ProgramPlan
from .loading import as_plan
from .reading import ModelReading, values_of


def warm_start(reading: ModelReading) -> Floats | None:
    """Return centres as a plan has them, or None if the model has no values."""
    return _open_sites(reading) if reading.instance.at_sites else _centers(reading)


def present_plan(reading: ModelReading, program: Program) -> ProgramPlan | None:
    """Return the model's values as a plan, if they are a whole solution but for the added rows."""
    if program.frame and any(one.value is None for one in reading.model.V.values()):
        return None
    with np.errstate(invalid="ignore"):  # a point that nothing serves
        plan = as_plan(reading, program, lambda variable: variable.value)
    usable = np.isfinite(plan.values).all() and plan.shares.min() >= 0
    return plan if usable and program.admits(plan.shares, plan.centers) else None


def _centers(reading: ModelReading) -> Floats | None:
    """Take V, or else the means under U."""
    model, instance, k = reading.model, reading.instance, reading.program.labels
    centers, shares = values_of(model.V, k), np.nan_to_num(values_of(model.U, k))
    missing = np.isnan(centers).any(axis=1)
    shares *= np.reshape([not one.fixed for one in model.U.values()], shares.shape)
    if missing.any() and not shares.any():
        if all(one.fixed or one.value is None for one in model.V.values()):
            return None
        raise InputError(
            f"warmstart needs values for all of V, or for U, but V[{missing.argmax()},:] lacks one"
        )
    # A centre that serves nothing starts at the mean of all the points.
    pulls = (np.nan_to_num(values_of(model.U, k))[missing].clip(0) + 1e-12) * instance.weights
    pulls /= pulls.sum(axis=1, keepdims=True)
    if instance.on_globe:
        centers[missing] = longitudes_latitudes(pulls @ unit_vectors(instance.points))
    else:
        centers[missing] = pulls @ instance.points
    return reading.confined(centers)


def _open_sites(reading: ModelReading) -> Floats | None:
    """Take the sites that are open, or that serve a point."""
    model, k = reading.model, reading.instance.k
    if all(one.fixed or one.value is None for one in chain(model.open.values(), model.U.values())):
        return None
    opened = np.nan_to_num(values_of(model.open, 1)[0]) > 0.5
    opened[[site for (site, _), one in model.U.items() if (one.value or 0) > 1e-6]] = True
    if not opened.any() or k not in (None, opened.sum()):
        raise InputError(
            f"warmstart needs {k or 'some'} open sites, but the values of open and U give "
            f"{opened.sum()}"
        )
    return opened.astype(float)
