"""The mean distance of a point that several centres may share, in linear constraints.

That distance is Σᵢ U[i,j] · span[i,j], a product of variables. It is the span to the point's main
centre, its `base`, plus each share times what its span exceeds the base by. A share is written in
binary digits, and a digit times an excess is linear with a big M. The last digit is continuous, so
that any share can be written. Only its product is inexact, and it is never too large.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..geometry import Floats
from .skeleton import Values, as_grid, linear, total


def place_values(digits: int) -> list[float]:
    """Return what each digit of a share is worth: 1, ½, ¼ and so on, the last of them twice."""
    return [2.0 ** -min(place, digits - 2) for place in range(digits)]


def add_split_block(model: Any, digits: int, farthest: Floats, limits: Floats) -> None:
    """Add `model.split`, whose `span[i, j]` a cone must hold to the distance from i to j.

    No centre can be beyond `farthest[j]` from point j, and none that serves it beyond `limits[j]`.
    """
    split = model.split = pyo.Block()
    split.span = pyo.Var(model.centers, model.points, domain=pyo.NonNegativeReals)
    _add_bases(model, farthest)
    _add_digits(model, digits, farthest)
    if np.isfinite(limits).any():
        _add_limits(model, farthest, limits)


def split_values(split: Any, shares: Floats, spans: Floats, farthest: Floats) -> Values:
    """Yield each variable of the block with its value, for shares and spans that are k by n."""
    worths = place_values(len(split.places))
    digits, rest = np.empty((*shares.shape, len(worths))), shares.copy()
    for place, worth in enumerate(worths[:-1]):
        digits[..., place] = rest >= worth
        rest -= worth * digits[..., place]
    digits[..., -1] = rest / worths[-1]
    main = np.where(shares >= 1, -1, np.where(shares > 0, spans, np.inf)).argmin(axis=0)
    base = spans[main, np.arange(len(main))]
    arrays = {
        "span": spans,
        "base": base,
        "main": np.arange(len(shares))[:, None] == main,
        "digit": digits,
        "part": np.maximum((spans - base)[..., None] - farthest[:, None] * (1 - digits), 0),
        "serves": shares > 0,
    }
    for name, array in arrays.items():
        if (variable := split.component(name)) is not None:
            yield from zip(variable.values(), array.astype(float).ravel().tolist(), strict=True)


def _add_bases(model: Any, farthest: Floats) -> None:
    split, pairs = model.split, (model.centers, model.points)
    split.main = pyo.Var(*pairs, domain=pyo.Binary)
    split.base = pyo.Var(model.points, domain=pyo.NonNegativeReals)
    split.one_main = pyo.Constraint(model.points)
    split.to_main = pyo.Constraint(*pairs)
    for j, big_m in enumerate(farthest.tolist()):
        split.one_main[j] = total(split.main[i, j] for i in model.centers) == 1
        for i in model.centers:
            excess = (1.0, split.span[i, j]), (-1.0, split.base[j])
            split.to_main[i, j] = linear(*excess, (big_m, split.main[i, j])) <= big_m


def _add_digits(model: Any, count: int, farthest: Floats) -> None:
    split, pairs, worths = model.split, (model.centers, model.points), place_values(count)
    split.places = pyo.RangeSet(0, count - 1)
    split.digit = pyo.Var(*pairs, split.places, domain=pyo.Binary)
    split.part = pyo.Var(*pairs, split.places, domain=pyo.NonNegativeReals)
    split.written = pyo.Constraint(*pairs)
    split.whole_is_main = pyo.Constraint(*pairs)
    split.product = pyo.Constraint(*pairs, split.places)
    split.mean = pyo.Constraint(model.points)
    shape = len(model.centers), len(model.points), count
    digits, parts = as_grid(split.digit, *shape), as_grid(split.part, *shape)
    for (i, j), span in split.span.items():
        digits[i, j, -1].domain = pyo.UnitInterval
        terms = zip(worths, digits[i, j], strict=True)
        split.written[i, j] = linear((-1.0, model.U[i, j]), *terms) == 0
        split.whole_is_main[i, j] = digits[i, j, 0] <= split.main[i, j]
        big_m, excess = float(farthest[j]), ((1.0, span), (-1.0, split.base[j]))
        for place, (digit, part) in enumerate(zip(digits[i, j], parts[i, j], strict=True)):
            split.product[i, j, place] = linear(*excess, (big_m, digit), (-1.0, part)) <= big_m
    for j in model.points:
        terms = zip(worths * shape[0], parts[:, j].ravel(), strict=True)
        split.mean[j] = linear((-1.0, model.T[j]), (1.0, split.base[j]), *terms) <= 0


def _add_limits(model: Any, farthest: Floats, limits: Floats) -> None:
    split, pairs = model.split, (model.centers, model.points)
    split.serves = pyo.Var(*pairs, domain=pyo.Binary)
    split.served = pyo.Constraint(*pairs)
    model.limit = pyo.Constraint(*pairs)
    for (i, j), serves in split.serves.items():
        split.served[i, j] = model.U[i, j] <= serves
        big_m = max(float(farthest[j] - limits[j]), 0.0)
        model.limit[i, j] = linear((1.0, split.span[i, j]), (big_m, serves)) <= float(farthest[j])
