"""The best plan so far, and the descent that looks for a better one."""

import itertools
import math

import numpy as np

from mflp_models.instance import Instance

from ....core.proposal import StopReason
from ....core.run import Run
from .moves import Shortlist, promising
from .places import Sites, Space
from .plans import Centers, CoverPlan

_STEEPER = 4  # the price of a shortfall, after a descent that ends with one
_MOST_PRICES = 12
_SCORED, _SCORED_WITH_ALLOCATION = 3, 8  # of the moves that look best, in one step
_LEAST_GAIN = 1e-6  # of the merit; a step that gains less counts as a failure
_STRETCH = 1e-4  # of the radius: more than the places of a relaxation overreach it
_REACHES = (0.05, 0.3, 3.0)  # of the radius: how far beyond it a centre tries to cover its points
_SETTLINGS = 20


def _least_gain(run: Run) -> float:
    """Return the share of the merit that a step must gain. A wide gap needs no fine polish."""
    return float(np.clip(run.options.gap / 100, _LEAST_GAIN, 1e-3))


class CoverSearch:
    """Moves centres while a shortfall of cover has a price, which rises until there is none."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance, self.rng = instance, np.random.default_rng(seed)
        self.places = Sites(instance) if instance.at_sites else Space(instance)
        self.scoring = self.places.scoring
        self.best: CoverPlan | None = None
        self.price = 0.0  # the one at which the best plan was found
        self._tried: set[bytes] = set()

    @property
    def cost(self) -> float:
        """The best solution's cost, or infinity if there is none."""
        return self.best.cost if self.best and self.best.feasible else math.inf

    @property
    def centers(self) -> Centers | None:
        """The centres of the best solution, or of the nearest miss."""
        return None if self.best is None else self.best.centers

    def first_price(self) -> float:
        """Return a guess at the dual value of uncovered weight: what a unit of weight pays."""
        assert self.best is not None
        return min(self.best.cost, self.scoring.fine / 4) / self.scoring.total or 1.0

    def start_from(self, centers: Centers, run: Run) -> None:
        """Descend from these centres."""
        self._descend(self._kept(self.scoring.first_plan(centers, run), run), run)

    def walk(self, run: Run, steps: int | None) -> StopReason:
        """Shake the best centres and descend, until that no longer pays."""
        last_gain = 0
        for step in itertools.count():
            assert self.best is not None
            patience = 20 + 2 * len(self.best.centers)
            if run.stop_reason() or step == steps or step - last_gain >= patience or not self.cost:
                break
            before, shaken = self.best, self.places.shaken(self.best.centers, self.rng)
            if self._is_new(shaken):
                self._descend(self._settled(self._scored(shaken, run), run), run)
            last_gain = step if self.best.beats(before, 10 * _LEAST_GAIN) else last_gain
        return run.stop_reason() or ("iteration_limit" if step == steps else "converged")

    def offer(self, centers: Centers, run: Run, among: Centers | None = None) -> None:
        """Descend from a relaxation's centres, to other places only `among` some, if given."""
        if not self._is_new(centers):
            return
        plan = self._scored(centers, run)
        if (reaching := self.places.settled(plan, run, _STRETCH)) is not None:
            other = self._scored(reaching, run)
            plan = other if other.merit(self.price) <= plan.merit(self.price) else plan
        before = self.best
        self._descend(plan, run, None if among is None else self.places.listed(among))
        if among is not None and self.best is not None and self.best is not before:
            self._descend(self.best, run)

    def search(self, run: Run) -> None:
        """Walk for a short while."""
        self.walk(run.part(share=0.1), 12)

    def with_short_trips(self, run: Run) -> CoverPlan:
        """Return the best plan, after a descent of its trips that costs nothing."""
        assert self.best is not None
        plan = self.best
        for _ in range(_SETTLINGS if plan.feasible and self.scoring.is_cover else 0):
            if run.stop_reason() or (centers := self.places.settled(plan, run)) is None:
                break
            # A median that overreaches the radius by rounding must not hold back the others.
            moved = plan
            for center in np.flatnonzero((centers != plan.centers).any(axis=1)):
                trial = moved.centers.copy()
                trial[center] = centers[center]
                if not run.stop_reason() and not moved.beats(
                    found := self.scoring.plan(trial, run)
                ):
                    moved = found
            is_still = np.allclose(moved.centers, plan.centers, rtol=1e-9, atol=0)
            plan = moved
            if is_still:
                break
        return plan

    def _descend(self, plan: CoverPlan, run: Run, shortlist: Shortlist | None = None) -> None:
        price = self.price * self.rng.uniform(0.3, 1) or self.first_price()
        for _ in range(_MOST_PRICES):
            before = self.best
            plan = self._descended(plan, price, run, shortlist)
            if self.best is not before and plan.feasible:
                self.price = price
            if not plan.shortfall or plan.cost >= self.cost or run.stop_reason():
                return
            price *= _STEEPER

    def _descended(
        self, plan: CoverPlan, price: float, run: Run, shortlist: Shortlist | None
    ) -> CoverPlan:
        """Take the first promising move that lowers the merit, while there is one."""
        if len(plan.centers) == self.places.fixed == self.instance.k:
            return plan
        count = _SCORED_WITH_ALLOCATION if self.scoring.limits_loads else _SCORED
        failures, tries = 0, self.places.tries if shortlist is None else 1
        while failures < tries and self.cost > 0 and not run.stop_reason():
            merit, listed = plan.merit(price), shortlist or self.places.around(plan, self.rng)
            for centers in promising(self.scoring, plan, listed, price, count):
                if run.stop_reason():
                    break
                if (found := self._scored(centers, run)).merit(price) < merit:
                    plan = found
                    break
            if plan.merit(price) > merit * (1 - 1e-3):
                plan = self._settled(self._reaching(plan, price, run), run, price)
            failures = 0 if plan.merit(price) < merit * (1 - _least_gain(run)) else failures + 1
        return plan

    def _reaching(self, plan: CoverPlan, price: float, run: Run) -> CoverPlan:
        """Move towards points that are sent past a nearer centre, which the estimates overlook."""
        for stretch in _REACHES if plan.shortfall and self.scoring.limits_loads else ():
            if run.stop_reason() or (centers := self.places.settled(plan, run, stretch)) is None:
                break
            if (found := self._scored(centers, run)).merit(price) < plan.merit(price):
                return found
        return plan

    def _settled(self, plan: CoverPlan, run: Run, price: float = 0.0) -> CoverPlan:
        """Alternate medians and allocations. A cover gains by that only if it is no solution."""
        for _ in range(0 if self.scoring.is_cover and plan.feasible else _SETTLINGS):
            if run.stop_reason() or (centers := self.places.settled(plan, run)) is None:
                break
            merit, found = plan.merit(price), self._scored(centers, run)
            plan = found if found.merit(price) < merit else plan
            if plan.merit(price) >= merit * (1 - _least_gain(run)):
                break
        return plan

    def _scored(self, centers: Centers, run: Run) -> CoverPlan:
        return self._kept(self.scoring.plan(centers, run, self.cost), run)

    def _kept(self, plan: CoverPlan, run: Run) -> CoverPlan:
        if plan.beats(self.best) and not (plan.is_estimate and plan.feasible):
            self.best = plan
            run.report(self.cost)
        return plan

    def _is_new(self, centers: Centers) -> bool:
        size = len(self._tried)
        self._tried.add((np.sort(centers) if centers.ndim == 1 else centers).tobytes())
        return len(self._tried) > size
