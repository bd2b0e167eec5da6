"""Problem (1.1) as a mixed-integer program."""

import logging
import math
from typing import Any

from pyomo.common.gc_manager import PauseGC

from ..errors import InputError
from ..features import AT_SITES, require_features, valid_for
from ..instance import Instance
from ..numbers import checked_number
from .anywhere import anywhere_model
from .at_sites import site_model
from .flat_map import warn_of_distortion, with_adjoining_longitudes
from .mip_blueprint import MipBlueprint
from .mip_size import (
    COMPACT,
    DEFAULT_ACCURACY,
    FEATURES,
    check_size,
    digit_count,
    fold_count,
    model_size,
    spans_size,
)
from .objectives_anywhere import anywhere_objective_model
from .objectives_at_sites import site_objective_model
from .skeleton import check_instance

FINEST_ACCURACY = 1e-8
MOST_DEFAULT_PAIR_CUTS = 20_000
_LEAST_COEFFICIENT = 1e-5  # solvers take reduced costs below 1e-7 and gaps below 1e-6 for zero

logger = logging.getLogger("mflp")


@valid_for(FEATURES)
def mip_model(
    instance: Instance,
    distance: str = "linear",
    *,
    accuracy: float = DEFAULT_ACCURACY,
    margin: float = 1.0,
    break_symmetry: bool = False,
    pair_cuts: bool | None = None,
) -> Any:
    """Return the instance as a mixed-integer Pyomo `ConcreteModel`.

    For centres anywhere it is the paper's problem (1.1), with any limits on loads and distance:

        minimise    Σⱼ weight[j] · scale · T[j]
        subject to  Σᵢ U[i,j] = 1                                  served_once
                    V[i,c] = origin[c] + scale · X[i,c]            scaling
                    Z[j,c] ≥ ±(X[i,c] − a[j,c]) − M·(1 − U[i,j])   offset
                    T[j] ≥ ‖Z[j,:]‖                                cone
                    Σⱼ loadⱼ · U[i,j] ≤ capacityᵢ                  capacity
                    Σⱼ loadⱼ · U[i,j] ≥ min_loadᵢ                  min_load
                    scale · T[j] ≤ max_distance                    limit
                    U binary, X in a box

    V, `model.distance[j]` and the objective are in the instance's units. X, Z, T and the points
    a are scaled, so that a solver's tolerances mean the same for any data. On the globe V is
    longitude and latitude, each point measures on its own flat map, and a warning gives the error.
    If points may be split, U is continuous and the block `split` makes T[j] a mean over centres.

    At sites, i is a site, and the other arguments have no effect:

        minimise    Σⱼ weight[j] · distance[j] + Σᵢ opening_costᵢ · open[i]
        where       distance[j] = Σᵢ dᵢⱼ · U[i,j]
        subject to  Σᵢ U[i,j] = 1                                  served_once
                    U[i,j] ≤ open[i]                               only_if_open
                    Σᵢ open[i] = k                                 center_count
                    Σⱼ loadⱼ · U[i,j] ≤ capacityᵢ · open[i]        capacity
                    open binary; U binary unless points may be split, and 0 where i cannot serve j

    Other objectives and costs have their own textbook models, in docs/formulations.md. At
    sites all are linear. Anywhere, a warning says so if one cannot be.

    Args:
        instance: the problem. Existing centres have their rows of V, or their `open`, fixed.
        distance: "linear" for a polyhedral cone, or "socp" for the true second-order cone.
        accuracy: the largest share of a distance by which the linear cone understates it.
        margin: how far centres may lie outside the data's bounding box, in units of its longest
            side. 0 is tightest, and loses nothing unless side constraints push a centre out.
        break_symmetry: fix the order of the new centres that have the same limits. Wrong if
            side constraints or fixed variables tell those centres apart.
        pair_cuts: add the triangle inequality for each centre and pair of points. It is always
            valid. By default it is added if that takes at most 20,000 constraints.

    Raises:
        InputError: for a bad argument, a model too large to build, or points that span more
            than half the globe.

    Example:
        >>> model = mip_model(Instance([[0, 0], [4, 0], [0, 3]], k=2, capacity=2))
        >>> len(model.U), len(model.capacity)
        (6, 2)
    """
    check_instance(instance)
    if distance not in ("linear", "socp"):
        raise InputError(f"distance must be linear or socp, not {distance!r}")
    accuracy = checked_number("accuracy", accuracy, FINEST_ACCURACY, 0.1)
    margin = checked_number("margin", margin, 0, 1000)
    pairs = instance.most_centers * math.comb(instance.n, 2)
    pair_cuts = pairs <= MOST_DEFAULT_PAIR_CUTS if pair_cuts is None else pair_cuts
    for name, flag in (("break_symmetry", break_symmetry), ("pair_cuts", pair_cuts)):
        if flag not in (True, False):
            raise InputError(f"{name} must be true or false, not {flag!r}")
    is_usual = instance.features <= (AT_SITES if instance.at_sites else COMPACT)
    if instance.at_sites:
        with PauseGC():
            return site_model(instance) if is_usual else site_objective_model(instance)

    is_folded = distance == "linear" and instance.norm == 2
    folds = fold_count(instance.dimension, accuracy) if is_folded else 0
    digits = digit_count(accuracy) if instance.split and is_usual else 0
    size = model_size(instance, folds, digits, pair_cuts and is_usual)
    check_size(instance, size if is_usual else spans_size(instance, folds), "constraints")
    if break_symmetry and not is_usual:
        require_features(instance, COMPACT, "break_symmetry")
    if break_symmetry:
        check_size(instance, pairs, "terms to break symmetry")
    if instance.on_globe:
        instance = with_adjoining_longitudes(instance)
        warn_of_distortion(instance)
    blueprint = MipBlueprint.around(instance, margin, folds, digits, break_symmetry)
    if (largest := instance.weights.max() * blueprint.length) < _LEAST_COEFFICIENT:
        logger.warning(
            "The MIP's objective has coefficients of at most %.1g, which a general solver takes "
            "for zero. Multiply the weights by a large number.",
            largest,
        )
    with PauseGC():  # collections would revisit every part built so far, and free none
        return (
            anywhere_model(blueprint, pair_cuts)
            if is_usual
            else anywhere_objective_model(blueprint)
        )
