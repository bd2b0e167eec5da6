"""The problem that a model states now, or the reason why no method of mflp can solve it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mflp_models.errors import InputError
from mflp_models.formulations.blueprint import blueprint_of
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.relaxation import RelaxationBlueprint
from mflp_models.geometry import Floats, Indices, longitudes_latitudes, unit_vectors
from mflp_models.instance import Instance

_MOST_CHANGES_NAMED = 5
_SLACK = 1e-9  # how far, relatively, rounding may put a fixed centre outside its region


@dataclass(frozen=True, eq=False)
class Statement:
    """A model, and the instance with its present weights and fixed centres."""

    model: Any
    blueprint: MipBlueprint | RelaxationBlueprint
    instance: Instance
    rows: Indices  # the row of V for each of the instance's centres, which has fixed ones first

    @classmethod
    def read(cls, model: Any) -> "Statement":
        """Refuse, by name, every change but those to parameters and to whole fixed centres."""
        blueprint = blueprint_of(model)
        assert isinstance(blueprint, MipBlueprint | RelaxationBlueprint)
        changes = list(blueprint.changes(model))
        changes = changes or [*_fixed_others(model), *_unusable_centers(model, blueprint)]
        if changes:
            more = "; and more" if len(changes) > _MOST_CHANGES_NAMED else ""
            raise InputError(
                f"mflp's solvers cannot honour model {model.name} as it stands: "
                f"{'; '.join(changes[:_MOST_CHANGES_NAMED])}{more}. They honour new values of "
                "parameters, and fixed rows of V; for anything else use a general solver, such as "
                "highs on mip_model"
            )
        fixed = np.array([model.V[i, 0].fixed for i in model.centers])
        instance = blueprint.instance.replace(
            weights=[model.weight[j].value for j in model.points],
            existing=_values(model.V, len(fixed))[fixed],
        )
        return cls(model, blueprint, instance, np.argsort(~fixed, kind="stable"))

    def start(self) -> Floats | None:
        """Return the model's centres, or else the means under U, or None if it has no values."""
        instance = self.instance
        centers = _values(self.model.V, instance.k)[self.rows]
        shares = np.nan_to_num(_values(self.model.U, instance.k)[self.rows])
        missing = np.isnan(centers).any(axis=1)
        if missing.any() and not shares.any():
            if np.isnan(centers[len(instance.existing) :]).all():
                return None
            raise InputError(
                f"warmstart needs values for all of V, or for U, but "
                f"V[{self.rows[missing.argmax()]},:] lacks one"
            )
        # A centre that serves nothing starts at the mean of all the points.
        pulls = (shares[missing].clip(0) + 1e-12) * instance.weights
        pulls /= pulls.sum(axis=1, keepdims=True)
        if instance.on_globe:
            centers[missing] = longitudes_latitudes(pulls @ unit_vectors(instance.points))
        else:
            centers[missing] = pulls @ instance.points
        return self.confined(centers)

    def confined(self, centers: Floats) -> Floats:
        """Move the free centres into the region that the model allows them."""
        fixed = self.instance.existing
        return np.vstack([fixed, self.blueprint.confined(centers[len(fixed) :])])

    def in_model_order(self, by_center: Floats) -> Floats:
        """Reorder rows, one for each of the instance's centres, as V's are."""
        return by_center[np.argsort(self.rows)]


def _values(variable: Any, rows: int) -> Floats:
    """Return a variable of two indices as a matrix, with NaN where it has no value."""
    indices = variable.index_set()
    return np.array([variable[index].value for index in indices], dtype=float).reshape(rows, -1)


def _fixed_others(model: Any) -> Iterator[str]:
    for component in model.component_objects(pyo.Var):
        fixed = next((variable for variable in component.values() if variable.fixed), None)
        if fixed is not None and component is not model.V:
            yield f"variable {fixed.name} is fixed"


def _unusable_centers(model: Any, blueprint: MipBlueprint | RelaxationBlueprint) -> Iterator[str]:
    built = blueprint.instance
    centers = _values(model.V, built.k)
    slack = _SLACK * np.ptp(np.vstack([built.points, built.existing]), axis=0).max()
    numbered = range(len(built.existing), built.k) if model.component("symmetry") else ()
    for i, center in enumerate(centers):
        fixed = [model.V[i, c].fixed for c in model.axes]
        if not any(fixed):
            continue
        if not all(fixed):
            yield f"V[{i},{fixed.index(True)}] is fixed, but V[{i},{fixed.index(False)}] is not"
        elif not np.isfinite(center).all():
            yield f"V[{i},:] is fixed without a finite value"
        elif np.abs((nearest := blueprint.confined(center[None])[0]) - center).max() > slack:
            yield (
                f"V[{i},:] is fixed at {center.tolist()}, which makes the model infeasible: the "
                f"nearest place it allows is {nearest.tolist()}, so pass this centre to "
                "Instance as existing"
            )
        elif i in numbered:
            yield f"V[{i},:] is fixed, but constraint symmetry takes the new centres to be alike"
