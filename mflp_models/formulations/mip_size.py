"""How large a model would be, and whether linear, found without building it or loading Pyomo."""

import math

import numpy as np

from ..errors import InputError
from ..features import AT_SITES, CONSTRAINED
from ..geometry import Floats, Indices
from ..instance import Instance
from ..pairs import TooManyPairs

FEATURES = AT_SITES | {
    *("cover", "longest", "count", "min_covered", "unserved_cost", "norm", "power"),
    *("min_load", "suppliers", "handling_cost"),
}
COMPACT = CONSTRAINED | {"min_load"}  # what the model with one cone for each point states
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
    """Count those, and the constraints for loads, a distance limit and split shares.

    `n` replaces the number of points.
    """
    n, k, dimension = n or instance.n, instance.most_centers, instance.dimension
    count = constraint_count(n, k, dimension, folds, pair_cuts)
    if instance.capacity is not None:
        count += int(np.isfinite(instance.capacity).sum())
    if instance.min_load is not None:
        count += int(np.count_nonzero(instance.min_load))
    if instance.max_distance is not None:
        count += 2 * k * n if digits else n
    if digits:
        count += n * (1 + k * (4 + digits) + (k - 1) * 3 * folds * (dimension - 1))
    return count


def spans_size(instance: Instance, folds: int) -> int:
    """Count about the constraints of a model that measures from each centre to each point."""
    for_each_pair = 5 + 2 * instance.dimension + 3 * folds * (instance.dimension - 1)
    legs = 0 if instance.suppliers is None else instance.n + 2 * instance.suppliers.size
    return instance.most_centers * (instance.n * for_each_pair + legs)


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
    fed = np.isfinite(site_rates(instance))[pairs.col]
    return pairs.col[fed].astype(np.intp), pairs.row[fed].astype(np.intp), pairs.data[fed]


def site_rates(instance: Instance) -> Floats:
    """Return what a unit of weight pays at each site. It is infinite if no supplier reaches it."""
    assert instance.sites is not None
    return np.add(*instance.center_rates(instance.sites, np.arange(instance.site_count)))


def shares_points(instance: Instance) -> bool:
    """Tell whether sharing a point is allowed and can pay: under limits on loads or on cover."""
    return instance.split and bool(instance.features & {"capacity", "min_load", "min_covered"})


def nonlinear_part(instance: Instance) -> str | None:
    """Return what keeps the instance's model from being linear, if anything does."""
    if instance.at_sites or instance.features <= COMPACT:
        return None
    if instance.norm not in (1, 2, math.inf) and instance.dimension > 1:
        return f"the norm {instance.norm:g} (1, 2 and inf can be linear)"
    if instance.power != 1:
        return f"the power {instance.power:g} of a distance"
    if instance.objective == "total" and shares_points(instance):
        return "the product of a share and its distance"
    return None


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
