"""How large a model would be, found without building it or loading Pyomo."""

import math

from ..errors import InputError
from ..instance import Instance

DEFAULT_ACCURACY = 1e-5
# Pyomo needs about a kilobyte for each constraint or term.
MOST_PARTS = 2_000_000


def turn_angle(fold: int) -> float:
    """Return half the angle of the wedge that `fold` folds leave of a quadrant."""
    return math.pi / 2 ** (fold + 2)


def cone_error(dimension: int, folds: int) -> float:
    """Return the largest share of a length by which a tower of plane cones understates it."""
    return 1 - math.cos(turn_angle(folds)) ** math.ceil(math.log2(dimension))


def fold_count(dimension: int, accuracy: float) -> int:
    """Return how many folds each plane cone needs, for a whole tower to meet `accuracy`."""
    folds = 1
    while cone_error(dimension, folds) > accuracy:
        folds += 1
    return folds


def constraint_count(n: int, k: int, dimension: int, folds: int, pair_cuts: bool) -> int:
    """Count the MIP's constraints, without symmetry breaking. The SOCP has no folds."""
    for_each_point = 2 + 2 * k * dimension + 3 * folds * (dimension - 1)
    return k * dimension + n * for_each_point + (k * math.comb(n, 2) if pair_cuts else 0)


def check_size(instance: Instance, count: int, parts: str, most: int = MOST_PARTS) -> None:
    """Refuse a model that would have more than `most` of `parts`."""
    if count > most:
        raise InputError(
            f"the model for {instance.n:,} points and k = {instance.k} is too large: "
            f"{count:,} {parts}, and the limit is {most:,}; the method exact needs no such model"
        )
