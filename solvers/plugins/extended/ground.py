"""The flat space in which the bound prices centres, and the way there from a program's columns."""

from dataclasses import dataclass

import numpy as np

from mflp_models.formulations.flat_map import stated_places
from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance

from .counterpart import Counterpart
from .program import Frame, Program


@dataclass(frozen=True, eq=False)
class Ground:
    """A scaled place x stands at x · `scale` + `origin`, and fixed centres come first.

    In flat space these are the input's coordinates. On the globe the model gives each point a map
    of its own. The ground is then the widest of these maps, and each point and supplier has a
    `stretch`, by which it multiplies differences along the first axis.
    """

    instance: Instance
    frame: Frame
    labels: Indices  # of the instance's centres
    factor: float  # the model counts at least this share of each distance
    scale: Floats
    origin: Floats
    stretch: Floats | None
    regions: tuple[Floats, Floats]  # a scaled box for each label

    @classmethod
    def of(
        cls, counterpart: Counterpart, program: Program, regions: tuple[Floats, Floats]
    ) -> "Ground":
        """Take the points, weights and order of a program's counterpart."""
        frame = program.frame
        assert frame
        # The counterpart shares points only under its own loads, and the rows may bring others.
        instance, stretch = counterpart.instance, None
        instance = instance.replace(split=instance.split or program.split)
        scale, origin = np.full(len(frame.origin), frame.scale), frame.origin
        if not frame.flat:
            stretches = np.vstack([frame.stretch, frame.supplier_stretch])
            widest = stretches.max(axis=0)
            scale, origin, stretch = frame.length * widest, 0 * origin, stretches[:, 0] / widest[0]
            fixed = counterpart.labels[: len(instance.existing)]
            settings = {"capacity", "min_load", "loads", "split", "inbound_rate"}
            instance = Instance(
                frame.points * scale,
                instance.k,
                instance.weights,
                existing=program.by_center(program.lower)[fixed] * scale,
                suppliers=frame.suppliers * scale if len(frame.suppliers) else None,
                **{name: getattr(instance, name) for name in settings},
            )
        labels, factor = counterpart.labels, 1 - frame.error
        return cls(instance, frame, labels, factor, scale, origin, stretch, regions)

    @property
    def widest(self) -> float:
        """The size of the largest scaled coordinate."""
        return float(np.abs(self.regions).max())

    def box(self, center: int) -> tuple[Floats, Floats]:
        """Return the corners of a box that holds a centre."""
        if center < len(self.instance.existing):
            return (self.instance.existing[center],) * 2
        low, high = (ends[self.labels[center]] * self.scale + self.origin for ends in self.regions)
        # The conversion rounds, and a box must not shrink by that.
        return low - 4 * np.spacing(np.abs(low)), high + 4 * np.spacing(np.abs(high))

    def is_narrow(self, low: Floats, high: Floats) -> bool:
        """Tell whether a box may take a good place away. One that holds all the data cannot."""
        places = stated_places(self.instance)
        is_fixed = (low == high).all()
        return bool(
            is_fixed or (low > places.min(axis=0)).any() or (high < places.max(axis=0)).any()
        )

    def lengths(self, limits: Floats) -> Floats:
        """Return the true distances that the model can pass off as these scaled ones."""
        return limits * self.frame.length / self.factor

    def half_spaces(self, normals: Floats, limits: Floats) -> Floats:
        """Convert the rows normal · x ≤ limit."""
        normals = normals / self.scale
        spare = 1e-15 * (np.abs(normals) @ np.abs(self.origin))
        return np.column_stack([normals, limits + normals @ self.origin + spare])

    def placed(self, centers: Floats) -> Floats:
        """Convert a plan's centres."""
        if not self.frame.flat:
            centers = self.frame.scaled(centers) * self.scale
        return centers[self.labels]

    def centers(self, places: Floats) -> Floats:
        """Convert the instance's centres for a plan."""
        places = places[np.argsort(self.labels)]
        return places if self.frame.flat else self.frame.unscaled(places / self.scale)
