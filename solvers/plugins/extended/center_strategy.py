"""The stages that only centres anywhere have: the longest trip, and the bound with the rows."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from mflp_models.geometry import Floats
from mflp_models.instance import Instance

from ...core.run import Run
from ...results.result import Result
from .longest_trip import LongestTrip
from .recognition import Use
from .relocation import Relocation
from .row_bound import RowBound
from .rows_alone import least_value
from .site_master import SiteMaster
from .strategy import Strategy, with_grace
from .tuning import ROWS, STAGES


class CenterStrategy(Strategy):
    """For a program with a frame."""

    def renumber(self, renumbered: Callable[[Floats], Floats]) -> None:
        """Have the search put centres in an order that the model requires."""
        assert isinstance(self.search, Relocation)
        self.search.renumbered = renumbered

    @cached_property
    def _row_bound(self) -> RowBound:
        assert isinstance(self.search, Relocation)
        return RowBound(self.built, self.recognised, self.search, self.shortfall)

    def _search_share(self) -> float:
        """Search less before a bound that has every row, since that suggests good centres."""
        is_guided = self.proves and self.findings.plan and (self._row_bound.uses == Use.WHOLE).all()
        return STAGES.guided_search_share if is_guided else super()._search_share()

    def _try_longest_trip(self, run: Run) -> None:
        if longest := LongestTrip.of(self.program):
            self._solve_longest_trip(longest, run.part(share=STAGES.longest_trip_share))

    def _solve_longest_trip(self, longest: LongestTrip, run: Run) -> None:
        """Start from the centres with the shortest longest trip, and bound the variable by that."""
        program, counterpart, frame = self.program, self.counterpart, self.program.frame
        assert frame
        given = counterpart.instance
        metric = "great-circle" if given.on_globe else None
        instance = Instance(
            given.points, given.k, existing=given.existing, metric=metric, objective="longest"
        )
        # Beside a total distance, the bound on the variable alone is seldom near its value.
        is_guess = not self.proves or self.on_map or bool(counterpart.factor)
        part = run.part(share=STAGES.bound_share, gap=run.options.gap * STAGES.gap_share)
        result = self.library(instance, part, None, guess=is_guess)
        if result.has_solution:
            self._search_from(counterpart.choice(result)[1], with_grace(run))
        if not is_guess and result.lower_bound:
            least = longest.least(result.lower_bound * (1 - frame.error) / frame.length)
            if program.integer[longest.column]:  # its values are counted up from this bound
                least = math.ceil(least)
            lower = program.lower.copy()
            lower[longest.column] = np.clip(
                least, lower[longest.column], program.upper[longest.column]
            )
            narrowed, self.floored[longest.column] = replace(program, lower=lower), False
            self.recognised = replace(self.recognised, program=narrowed)
            bound = least_value(narrowed, program.cost, with_grace(run)) + program.offset
            self.findings.prove(bound if bound < math.inf else -math.inf)
            self._mark(np.diff(program.matrix[:, [longest.column]].indptr) > 0, Use.IN_PART)

    def _raise_bound(self, guess: Result, master: SiteMaster | None, run: Run) -> None:
        """Bound with the rows about single centres, and then with multipliers on the others too."""
        assert self.program.frame
        if not self.program.frame.is_model:
            super()._raise_bound(guess, master, run)
            return
        bound = self._row_bound
        priced, sources = bound.with_multipliers(run), self.program.sources
        part = run.part(share=ROWS.before_multipliers_share if priced else 1)
        if bound.adds_to(np.append(self.uses, Use.LEFT_OUT)[sources]):
            self._take_bound(bound, part)
        elif self.floor > -math.inf and not priced:
            self._prove_by_library(guess, None, part)
        if priced and not self.findings.settled and not run.stop_reason():
            self._take_bound(priced, run)

    def _take_bound(self, bound: RowBound, run: Run) -> None:
        before, sources = self.findings.bound, self.program.sources
        if stop := bound.prove(run):
            self.stop = stop
            if self.findings.bound > before or bound.recognised is self.recognised:
                np.maximum.at(self.uses, sources[sources >= 0], bound.uses[sources >= 0])
                self.floored &= ~bound.charged[: len(self.floored)]
