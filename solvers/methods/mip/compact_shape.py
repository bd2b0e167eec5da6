"""How fine and how tight a compact model to build, chosen without loading Pyomo."""

from typing import NamedTuple

from mflp_models.formulations.mip_size import (
    DEFAULT_ACCURACY,
    check_size,
    digit_count,
    fold_count,
    model_size,
)

from ..problem.scaled import ScaledProblem


class CompactShape(NamedTuple):
    """The arguments of a model that fits."""

    accuracy: float
    split: bool
    tighten: bool  # whether to add the constraints whose size grows as the square of the points

    @classmethod
    def of(cls, problem: ScaledProblem, gap: float, most_constraints: int) -> "CompactShape":
        """Choose for this gap, or refuse a problem whose model is too large."""
        instance = problem.instance
        accuracy = min(max(gap / 10, 1e-7), DEFAULT_ACCURACY)
        split = instance.split and instance.capacity is not None  # otherwise it gains nothing
        parts = fold_count(instance.dimension, accuracy), digit_count(accuracy) if split else 0
        loose, tight = (model_size(instance, *parts, cuts, problem.n) for cuts in (False, True))
        check_size(instance, loose, "constraints", most_constraints)
        return cls(accuracy, split, tight <= most_constraints)
