"""Between the values of `mip_model`'s variables and solutions of the instance."""

from typing import Any

import numpy as np
from scipy import sparse

from mflp_models.formulations.at_sites import SiteBlueprint
from mflp_models.formulations.mip_blueprint import MipBlueprint
from mflp_models.formulations.mip_size import shares_points
from mflp_models.geometry import Floats

from ...core.compiled_model import CompiledModel
from ...core.proposal import Proposal
from ..allocation.grading import best_allocation
from .findings import MipFindings
from .pulling import LEAST_SHARE, pulled_within


class StatedValues:
    """Gives HiGHS the best known solution, and mends and offers those that it finds."""

    def __init__(self, model: Any, compiled: CompiledModel, found: MipFindings) -> None:
        self.model, self.compiled, self.found = model, compiled, found
        self.blueprint = model._mflp_blueprint

    def start(self) -> Floats | None:
        """Return a value for each column at the best known solution, if there is one."""
        if (known := self.found.solution) is None:
            return None
        blueprint, arguments = self.blueprint, list[Any]([known])
        if isinstance(blueprint, SiteBlueprint):
            arguments = [known.sites, known.shares]
        elif isinstance(blueprint, MipBlueprint):
            arguments = [known.centers, known.shares.toarray().T]
        return self.compiled.start(blueprint.values(self.model, *arguments))

    def offer(self, values: Floats) -> None:
        """Offer HiGHS's solution, which meets the rows only to its tolerances."""
        found, instance, model = self.found, self.found.instance, self.model
        opened = np.arange(len(model.centers))
        if model.component("open") is not None:
            opened = np.flatnonzero(self._array("open", values) > 0.5)
        sites, shares = None, None
        if instance.at_sites:
            existing = instance.existing_sites
            sites = opened = np.concatenate([existing, np.setdiff1d(opened, existing)])
        if model.component("U") is not None:
            shares = self._shares(values)[:, opened]
        if instance.sites is not None:
            centers = instance.sites[opened]
        else:
            centers = self._centers(values, opened)
        before = found.cost
        for allocation in (None,) if shares is None else (None, sparse.csr_array(shares)):
            found.offer(Proposal(centers, "converged", sites=sites, allocation=allocation))
        # With loads of very different sizes, HiGHS's whole points may not quite fit.
        may_overflow = instance.features & {"capacity", "min_load"} and found.cost == before
        if not may_overflow or instance.objective != "total":
            return
        if best := best_allocation(instance, found.run.part(share=0.1), centers, sites):
            found.offer(Proposal(centers, "converged", sites=sites, allocation=best.allocation))

    def _array(self, name: str, values: Floats) -> Floats:
        variables = list(self.model.component(name).values())
        fixed = [one.value if one.fixed else 0.0 for one in variables]
        columns = self.compiled.columns(variables)
        return np.where(columns >= 0, np.append(values, 0)[columns], fixed)  # There may be none.

    def _by_pair(self, name: str, values: Floats) -> Floats:
        table = np.zeros((self.found.instance.n, len(self.model.centers)))
        centers, points = np.reshape(list(self.model.component(name)), (-1, 2)).astype(int).T
        table[points, centers] = self._array(name, values)
        return table

    def _shares(self, values: Floats) -> Floats:
        """Return the shares, points by centres, without HiGHS's rounding."""
        shares = self._by_pair("U", values)
        if not shares_points(self.found.instance):
            is_served = shares.sum(axis=1, keepdims=True) > 0.5
            return 1.0 * is_served * (shares.argmax(axis=1)[:, None] == np.arange(shares.shape[1]))
        shares[shares < LEAST_SHARE] = 0
        served = shares.sum(axis=1, keepdims=True)
        return shares / np.where(served > 1 - 10 * LEAST_SHARE, served, 1)

    def _centers(self, values: Floats, opened: np.ndarray) -> Floats:
        """Return the centres, pulled within the limits that the linear cone lets them pass."""
        instance, model = self.found.instance, self.model
        frame = getattr(self.blueprint, "frame", self.blueprint)
        places = self._array("X", values).reshape(len(model.centers), -1)
        centers = (frame.origin + frame.scale * places)[opened]
        centers[: len(instance.existing)] = instance.existing
        serves = self._shares(values) > 0
        limits = np.where(serves, instance.trip_cost.max_distance, np.inf)
        if model.component("reaches") is not None:
            limits[self._by_pair("reaches", values) > 0.5] = instance.max_distance
        covers = serves & (instance.uncovered_are_free or instance.must_cover_all)
        if model.component("covered") is not None:
            covers = self._by_pair("covered", values) > LEAST_SHARE
        limits[covers] = np.minimum(limits[covers], instance.radius or 0.0)
        points = frame.instance.points  # on the globe, with the model's longitudes

        def distances(center: Floats) -> Floats:
            return instance.geometry.nearest(points, center[None])[1]

        for i in range(len(instance.existing), len(opened)):
            centers[i] = pulled_within(centers[i], points, limits[:, opened[i]], distances)
        return centers
