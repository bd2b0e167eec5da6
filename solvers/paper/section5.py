"""The input and the start of each location example."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mflp_models import Instance, read_instance
from mflp_models.errors import InputError
from mflp_models.geometry import Floats, nearest_rows
from mflp_models.solution import total_cost

from .printed import CIRCLES, FEW_CITIES, FOURTEEN, GAUSSIAN, MANY_CITIES, WINE, Printed


@dataclass(frozen=True, eq=False)
class Setup:
    """An example ready to run. With `by_kmeans`, k-means first moves the start or chooses one."""

    printed: Printed
    instance: Instance
    start: Floats | None
    note: str
    same_data: bool = True
    by_kmeans: bool = False


def prepare(data_dir: Path | None, seed: int) -> list[Setup]:
    """Read every input, so that a bad folder is refused before anything is solved."""
    rng = np.random.default_rng(seed)
    fourteen, circles, gaussian, wine = (
        read_instance(printed.source, printed.k) for printed in (FOURTEEN, CIRCLES, GAUSSIAN, WINE)
    )
    circle = nearest_rows(circles.points, np.array(CIRCLES.centers))
    return [
        Setup(FOURTEEN, fourteen, np.array(FOURTEEN.start), "The start is the paper's."),
        Setup(
            CIRCLES,
            circles,
            np.array([rng.choice(circles.points[circle == i]) for i in range(CIRCLES.k)]),
            "The start is a random point of each circle.",
        ),
        Setup(
            GAUSSIAN,
            gaussian,
            rng.choice(gaussian.points, GAUSSIAN.k, replace=False),
            "The paper gives no seed, so this is another sample and the figures cannot agree. "
            "The start is two of its points at random.",
            same_data=False,
        ),
        *(_cities(printed, data_dir) for printed in (FEW_CITIES, MANY_CITIES)),
        Setup(WINE, wine, None, "The start is from k-means.", by_kmeans=True),
    ]


def _cities(printed: Printed, data_dir: Path | None) -> Setup:
    """Read longitude and latitude as planar and give every city weight 1, as the paper does."""
    start = np.array(printed.start)
    if data_dir is None:
        instance = _largest_cities(printed)
        origin = (
            f"These are the {printed.n} largest of the bundled US cities, not the paper's, so the "
            f"figures cannot agree; --data names a folder with the paper's {printed.source}."
        )
    else:
        instance = _read_cities(data_dir / printed.source, printed)
        cost = total_cost(instance, printed.centers)
        if math.isclose(cost, float(printed.cost or 0), rel_tol=1e-4):
            return Setup(printed, instance, start, "The start is the paper's.")
        origin = (
            f"This {printed.source} is not the paper's: on its {instance.n} points the paper's "
            f"centres cost {cost:.4f}."
        )
    note = f"{origin} The start is from k-means, begun at the paper's."
    return Setup(printed, instance, start, note, same_data=False, by_kmeans=True)


def _largest_cities(printed: Printed) -> Instance:
    cities = read_instance("us-cities", printed.k)
    rows = np.argsort(-cities.weights, kind="stable")[: printed.n]
    return Instance(
        cities.points[rows],
        printed.k,
        names=cities.names and [cities.names[row] for row in rows],
        axes=cities.axes,
        name=f"us-cities-{printed.n}",
    )


def _read_cities(path: Path, printed: Printed) -> Instance:
    if not path.is_file():
        raise InputError(
            f"{path} is missing; Example {printed.number} needs it. "
            "Without a data folder, the bundled cities are used"
        )
    instance = read_instance(path, printed.k, metric="euclidean", weight="none")
    if instance.dimension != 2:
        raise InputError(
            f"{path} must hold longitude and latitude, but has {instance.dimension} coordinates"
        )
    return instance.replace(axes=("longitude", "latitude"))
