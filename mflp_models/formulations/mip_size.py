"""How large a model would be, found without building it or loading Pyomo."""

import math

import numpy as np

from ..errors import InputError
from ..geometry import Floats, Indices
from ..instance import Instance
from ..pairs import TooManyPairs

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


def digit_count(accuracy: float) -> int:
    """Return how many digits a split share needs, for the last to be worth under `accuracy`."""
    return 2 + math.ceil(-math.log2(accuracy))


def constraint_count(n: int, k: int, dimension: int, folds: int, pair_cuts: bool) -> int:
    """Count the plain MIP's constraints, without symmetry breaking. The SOCP has no folds."""
    for_each_point = 2 + 2 * k * dimension + 3 * folds * (dimension - 1)
    return k * dimension + n * for_each_point + (k * math.comb(n, 2) if pair_cuts else 0)


def model_size(
    instance: Instance, folds: int, digits: int, pair_cuts: bool, n: int | None = None
) -> int:
    """Count those, and the constraints for capacities, a distance limit and split shares.

    `n` replaces the number of points.
    """
    n, k, dimension = n or instance.n, instance.most_centers, instance.dimension
    count = constraint_count(n, k, dimension, folds, pair_cuts)
    if instance.capacity is not None:
        count += int(np.isfinite(instance.capacity).sum())
    if instance.max_distance is not None:
        count += 2 * k * n if digits else n
    if digits:
        count += n * (1 + k * (4 + digits) + (k - 1) * 3 * folds * (dimension - 1))
    return count


def spans_size(instance: Instance, folds: int) -> int:
    """Count about the constraints of a model that measures from each centre to each point."""
    for_each_pair = 5 + 2 * instance.dimension + 3 * folds * (instance.dimension - 1)
    return instance.most_centers * instance.n * for_each_pair


def serving_pairs(instance: Instance, most: int = MOST_PARTS) -> tuple[Indices, Indices, Floats]:
    """Return the site, the point and the distance of each pair that can serve, point by point.

    Raises:
        InputError: as soon as there are more than `most`.
    """
    try:
        pairs = instance.site_pairs(most).tocoo()
    except TooManyPairs as error:
        check_size(instance, error.expected, "pairs of a site and a point that it can serve", most)
        raise
    return pairs.col.astype(np.intp), pairs.row.astype(np.intp), pairs.data


def check_size(instance: Instance, count: int, parts: str, most: int = MOST_PARTS) -> None:
    """Refuse a model that would have more than `most` of `parts`."""
    if count > most:
        centers = (
            f"{instance.site_count:,} sites"
            if instance.at_sites
            else f"k = {instance.most_centers}"
        )
        raise InputError(
            f"the model for {instance.n:,} points and {centers} is too large: "
            f"{count:,} {parts}, and the limit is {most:,}; the method exact needs no such model"
        )
