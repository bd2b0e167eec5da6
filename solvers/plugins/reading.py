"""The problem that a model states now, as arrays, or the reason why the plugins cannot take it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mflp_models.distances import TOLERANCE
from mflp_models.features import AT_SITES, require_features
from mflp_models.formulations.at_sites import SiteBlueprint
from mflp_models.formulations.blueprint import blueprint_of
from mflp_models.formulations.inbound import scaled_suppliers
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.mip_size import COMPACT
from mflp_models.formulations.objectives_anywhere import AnywhereObjectiveBlueprint
from mflp_models.formulations.relaxation import FEATURES, RelaxationBlueprint
from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ..core.linear_model import LinearModel
from .additions import Additions, interval, refuse
from .big_m import with_least_big_ms
from .extended.counterpart import restated
from .extended.program import Columns, Frame, Program
from .linear_form import Column, RowReader
from .smooth_terms import added_terms
from .units import column_units

AnyBlueprint = MipBlueprint | RelaxationBlueprint | SiteBlueprint

_SLACK = 1e-9  # how far, relatively, rounding may put a fixed centre outside its region


@dataclass(frozen=True, eq=False)
class ModelReading:
    """A model with its added rows, and its built-in limits on loads, as a `Program`.

    Attributes:
        instance: the one that the model was built from, with its present weights. Its least
            loads are left to the rows.
        parts: the constraint, or the narrowed variable, behind each row.
        own: the modeller's variables, in the order of their columns.
        added: the modeller's own parts among `parts`, but for centres that are fixed whole.
        extended: whether there are such parts, or terms added to the objective.
        units: by `id`, a power of two near the size of V and of each of the modeller's variables.
        fed: with suppliers, what built the model. `blueprint` then has only its scales and box.
        sense: 1 if the model minimises and −1 if it maximises. The program always minimises.
    """

    model: Any
    blueprint: AnyBlueprint
    instance: Instance
    program: Program
    parts: list[Any]
    own: list[Any]
    added: list[Any]
    extended: bool
    units: dict[int, float]
    sense: int
    fed: AnywhereObjectiveBlueprint | None

    def confined(self, centers: Floats) -> Floats:
        """Move centres anywhere into the box or the ball that the model was built with."""
        assert not isinstance(self.blueprint, SiteBlueprint)
        return self.blueprint.confined(centers)

    @classmethod
    def of(cls, model: Any) -> "ModelReading":
        """Read a model, or refuse by name what is not linear or changes a built-in part."""
        blueprint = blueprint_of(model)
        taken = FEATURES if isinstance(blueprint, RelaxationBlueprint) else AT_SITES | COMPACT
        taken |= {"suppliers"} if is_fed(blueprint) else set()
        require_features(blueprint.instance, taken, "the Pyomo plugin")
        names = ("U", "V", "T", "open")
        built = blueprint.built(pyo.Var)
        public = [one for one in built if one.parent_block() is model and one.name in names]
        additions = Additions.of(model, blueprint, public)
        if faults := list(_unusable_centers(model, _scales(blueprint))):
            refuse(model, faults)
        instance = blueprint.instance
        weights = np.array([weight.value for weight in model.weight.values()], dtype=float)
        if not np.array_equal(weights, instance.weights):
            loads = None if instance.capacity is None else instance.loads
            instance = instance.replace(weights=weights, loads=loads)
        if instance.min_load is not None:
            instance = restated(instance, min_load=None)

        layout = _SiteLayout if isinstance(blueprint, SiteBlueprint) else _CenterLayout
        return layout(model, blueprint, instance).read(additions)


def is_fed(blueprint: Any) -> bool:
    """Tell whether only suppliers keep a model of whole points from being the usual one."""
    if not isinstance(blueprint, AnywhereObjectiveBlueprint) or blueprint.instance.split:
        return False
    return blueprint.instance.features - COMPACT == {"suppliers"}


def _scales(blueprint: Any) -> AnyBlueprint:
    return blueprint.frame if is_fed(blueprint) else blueprint


class _Layout:
    """The columns of the built-in variables, with their bounds as they were built."""

    def __init__(self, model: Any, blueprint: Any, instance: Instance, sizes: Any) -> None:
        self.model, self.blueprint, self.instance = model, blueprint, instance
        self.labels = len(model.centers)
        self.groups = Columns.of_sizes(self.labels * instance.n, *sizes)
        count = self.groups.own.start
        self.columns = {id(one): Column(i * instance.n + j) for (i, j), one in model.U.items()}
        self.lower, self.upper = np.zeros(count), np.ones(count)
        self.integer = np.zeros(count, dtype=bool)
        self.integer[self.groups.shares] = next(iter(model.U.values())).is_integer()
        self.frame: Frame | None = None
        self.inbound: Floats | None = None

    def read(self, additions: Additions) -> ModelReading:
        model, built = self.model, self.blueprint.built(pyo.Var)
        reader = RowReader(self.columns, self.groups.own.start, internal=built)
        narrowed = [variable for variable in additions.narrowed if self.take_bounds(variable)]
        added = [*additions.constraints, *narrowed]
        extended = bool(added) or additions.has_new_objective(self.blueprint)
        for constraint in (*self.side_rows(extended), *additions.constraints):
            reader.add_constraint(constraint)
        for variable in narrowed:
            reader.add_bounds(variable)
        numbers, costs, offset = self.objective(reader, additions.objective)
        for variable in additions.variables:
            if not variable.fixed:
                reader.column(variable)
        if reader.faults:
            refuse(model, reader.faults)
        lower, upper = np.reshape([interval(one.bounds) for one in reader.own], (-1, 2)).T
        stated = LinearModel(
            np.bincount(np.array(numbers, dtype=np.intp), costs, reader.width).astype(float),
            *reader.rows(),
            np.append(self.lower, lower),
            np.append(self.upper, upper),
            np.append(self.integer, [one.is_integer() for one in reader.own]) > 0,
        )
        stated = with_least_big_ms(stated)
        units = column_units(stated, self.groups.own.start)
        scaled = stated.scaled(units)
        program = Program(
            labels=self.labels,
            n=self.instance.n,
            columns=self.groups,
            matrix=scaled.matrix,
            row_lower=scaled.row_lower,
            row_upper=scaled.row_upper,
            sources=np.arange(len(reader.parts)),
            lower=scaled.lower,
            upper=scaled.upper,
            integer=scaled.integer,
            units=units,
            fine=stated.integer & ~scaled.integer,
            cost=scaled.cost,
            offset=offset,
            frame=self.frame,
            open_count=None if self.frame else self.instance.k,
            inbound=self.inbound,
        )
        on_distances = program.cost[self.groups.distances]
        # The model only holds distances up, so it could not keep centres away.
        if on_distances.any() and on_distances.max() <= 0:
            refuse(model, [f"{_new_objective(model, additions.objective)}, and rewards distance"])
        by_id = dict(zip(map(id, reader.own), units[self.groups.own].tolist(), strict=True))
        if self.frame:
            by_id |= dict.fromkeys(
                map(id, model.V.values()), 2 ** round(math.log2(self.frame.scale))
            )
        found = (
            program,
            reader.parts,
            reader.own,
            added,
            extended,
            by_id,
            int(additions.objective.sense),
        )
        fed = self.blueprint if is_fed(self.blueprint) else None
        return ModelReading(model, _scales(self.blueprint), self.instance, *found, fed)

    def side_rows(self, extended: bool) -> Iterator[Any]:
        """Yield the built-in rows that a `Program` does not imply."""
        built = {part.name: part for part in self.blueprint.built(pyo.Constraint)}
        # Any solution can be numbered to suit `symmetry`, unless added rows name the centres.
        for name in ("capacity", "min_load", *["symmetry"] * extended):
            yield from built[name].values() if name in built else ()

    def take_bounds(self, variable: Any) -> bool:
        """Note a narrowed variable, and tell whether it needs a row."""
        return True

    def objective(self, reader: RowReader, objective: Any) -> tuple[list[int], list[float], float]:
        return reader.objective(objective)


class _SiteLayout(_Layout):
    def __init__(self, model: Any, blueprint: Any, instance: Instance) -> None:
        super().__init__(model, blueprint, instance, (instance.site_count, 0))
        self.upper[self.groups.shares] = 0
        self.upper[blueprint.pair_sites * instance.n + blueprint.pair_points] = 1
        self.integer[self.groups.places] = True
        for site, variable in model.open.items():
            self.columns[id(variable)] = Column(self.groups.places.start + site)

    def take_bounds(self, variable: Any) -> bool:
        site = self.columns[id(variable)].number - self.groups.places.start
        if site in self.instance.existing_sites and variable.fixed and variable.value == 1:
            self.lower[self.groups.places][site] = 1
            return False
        return True


class _CenterLayout(_Layout):
    def __init__(self, model: Any, blueprint: Any, instance: Instance) -> None:
        k, dimension = instance.most_centers, instance.dimension
        super().__init__(model, blueprint, instance, (k * dimension, instance.n))
        self.relaxed = isinstance(blueprint, RelaxationBlueprint)
        scales = (
            MipBlueprint.around(instance, 0, 0, 0, False) if self.relaxed else _scales(blueprint)
        )
        assert isinstance(scales, MipBlueprint)
        self.fed = is_fed(blueprint)
        suppliers = scaled_suppliers(scales) if self.fed else np.empty((2, 0, dimension))
        box = np.array([scales.low, scales.high])
        if self.relaxed:
            box = np.outer(
                (-1, 1), (360, 90) if instance.on_globe else [blueprint.radius] * dimension
            )
        ends = [(v.value,) * 2 if v.fixed else interval(v.bounds) for v in model.V.values()]
        low, high = np.array(ends, dtype=float).T.reshape(2, k, dimension)
        self.frame = Frame(
            points=scales.scaled(instance.points),
            stretch=scales.stretch,
            origin=scales.origin,
            scale=scales.scale,
            length=scales.length,
            error=scales.error,
            flat=not instance.on_globe,
            is_model=not self.relaxed,
            reach=scales.limits() / (1 + TOLERANCE),
            low=low,
            high=high,
            suppliers=suppliers[0],
            supplier_stretch=suppliers[1],
        )
        places, distances = self.groups.places, self.groups.distances
        self.lower[places], self.upper[places] = np.tile(scales.scaled(box), k)
        # Where points are whole, the built-in limit holds T itself, which rows may push up.
        self.upper[distances] = (
            np.inf if self.relaxed or self.fed or instance.split else scales.limits()
        )
        for (i, c), variable in model.V.items():
            number = places.start + i * dimension + c
            self.columns[id(variable)] = Column(number, scales.scale, float(scales.origin[c]))
            if not self.relaxed:
                self.columns[id(model.X[i, c])] = Column(number)
        for j, variable in () if self.relaxed else model.T.items():
            self.columns[id(variable)] = Column(distances.start + j)

    def take_bounds(self, variable: Any) -> bool:
        if variable.parent_component() is not self.model.V:
            return True
        if not all(one.fixed for one in self.model.V[variable.index()[0], :]):
            return True
        number, factor, shift = self.columns[id(variable)]
        self.lower[number] = self.upper[number] = (variable.value - shift) / factor
        return False

    def objective(self, reader: RowReader, objective: Any) -> tuple[list[int], list[float], float]:
        if self.fed:
            return self._fed_objective(reader, objective)
        if not self.relaxed:
            return reader.objective(objective)
        assert self.frame
        if not objective.is_minimizing():
            reader.faults.append(f"objective {objective.name} changed its sense")
        elif added_terms(objective.expr, self.blueprint.objective) is None:
            reader.faults.append(_new_objective(self.model, objective))
        numbers = range(self.groups.distances.start, self.groups.distances.stop)
        return list(numbers), list(self.instance.weights * self.frame.length), 0.0

    def _fed_objective(
        self, reader: RowReader, objective: Any
    ) -> tuple[list[int], list[float], float]:
        """Set aside the costs of the legs, which no row may name and so need no columns."""
        reader.columns |= {id(leg): Column(-1 - j) for j, leg in self.model.inbound.T.items()}
        listed, given, offset = reader.objective(objective)
        numbers, costs = np.array(listed, dtype=np.intp), np.array(given)
        on_legs = numbers < 0
        self.inbound = np.bincount(-1 - numbers[on_legs], costs[on_legs], self.instance.n).astype(
            float
        )
        if (costs[on_legs] < 0).any():
            reader.faults.append(
                f"{_new_objective(self.model, objective)}, and rewards inbound legs"
            )
        return numbers[~on_legs].tolist(), costs[~on_legs].tolist(), offset


def _new_objective(model: Any, objective: Any) -> str:
    how = "changed" if objective is model.component("objective") else "was added"
    return f"objective {objective.name} {how}"


def values_of(variable: Any, rows: int) -> Floats:
    """Return a dense variable as a matrix, with NaN where it has no value."""
    return np.array([one.value for one in variable.values()], dtype=float).reshape(rows, -1)


def _unusable_centers(model: Any, blueprint: AnyBlueprint) -> Iterator[str]:
    if isinstance(blueprint, SiteBlueprint):
        return
    built = blueprint.instance
    slack = _SLACK * np.ptp(np.vstack([built.points, built.existing]), axis=0).max()
    numbered = range(len(built.existing), built.most_centers) if model.component("symmetry") else ()
    for i, center in enumerate(values_of(model.V, built.most_centers)):
        if not all(model.V[i, c].fixed for c in model.axes):
            continue
        if np.abs((nearest := blueprint.confined(center[None])[0]) - center).max() > slack:
            yield (
                f"V[{i},:] is fixed at {center.tolist()}, which makes the model infeasible: the "
                f"nearest place it allows is {nearest.tolist()}, so pass this centre to "
                "Instance as existing"
            )
        elif i in numbered:
            yield f"V[{i},:] is fixed, but constraint symmetry takes the new centres to be alike"
