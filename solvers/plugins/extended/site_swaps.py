"""Plans at sites: open one, close one, or both, and allocate anew."""

from collections.abc import Iterator

import numpy as np

from mflp_models.geometry import Floats

from ...core.proposal import StopReason
from ...core.run import Run
from .allocation_step import Allocator
from .findings import Findings
from .program import SLACK, Program, ProgramPlan
from .site_location import relocated_sites
from .tuning import ALLOCATION, SEARCH


class SiteSwaps:
    """A local search. On a large model it compares sets of sites by their allocations' LPs.

    `floor` is the least that the modeller's variables can add to the objective.
    """

    def __init__(self, program: Program, floor: float, findings: Findings) -> None:
        self.program, self.floor, self.findings = program, floor, findings
        self.allocator = Allocator(program)
        self.costs = np.where(program.allowed, program.by_label(program.cost), np.inf)
        self.best: ProgramPlan | None = None
        self.first: Floats | None = None  # where to look from while no set is feasible
        self.tried: set[bytes] = set()

    def start_from(self, opened: Floats, run: Run) -> bool:
        """Allocate to the sites that `opened` marks, and tell whether they are the best yet."""
        program, places = self.program, self.program.columns.places
        within = ((program.lower[places] <= opened) & (opened <= program.upper[places])).all()
        if not (within and opened.any()) or program.open_count not in (None, opened.sum()):
            return False
        if opened.tobytes() in self.tried:
            return False
        self.first = opened
        large = not program.split and opened.sum() * program.n > 2 * ALLOCATION.first_moves
        plan = self.allocator.allocate(opened, run, fractional=large)
        if not run.stop_reason():
            self.tried.add(opened.tobytes())
        if plan is None or plan.violation or not plan.beats(self.best, 1e-7):
            return False
        whole = self.allocator.allocate(opened, run) if large else plan
        if whole is None or whole.violation:
            return False
        self.best = plan
        self.findings.offer(whole)
        return True

    def descend(self, opened: Floats, run: Run) -> None:
        """Start from a set, and move its clusters while that pays. That can mend rows on `open`."""
        on_shares, on_places, _, _ = self.program.touches
        self.start_from(opened, run)
        while (on_places & ~on_shares).any() and opened.any():
            moved = relocated_sites(self.program, opened, run)
            if moved is None or not self.start_from(moved, run):
                return
            opened = moved

    def improve(self, run: Run) -> StopReason:
        """Take the first better neighbour until there is none. An iteration is one set tried."""
        tries = 0
        while not self.findings.settled:
            opened = self.best.centers if self.best else self.first
            for neighbour in () if opened is None else self._neighbours(opened):
                if reason := run.stop_reason():
                    return reason
                if tries == run.options.iterations:
                    return "iteration_limit"
                tries += 1
                if self.start_from(neighbour, run):
                    break
            else:
                break
        return run.stop_reason() or "converged"

    def _neighbours(self, opened: Floats) -> Iterator[Floats]:
        """Yield the sets that could be better, by what they would cost with no rows on U."""
        program, places = self.program, self.program.columns.places
        fees, sites = np.append(program.cost[places], 0), np.flatnonzero(opened)
        on_shares, _, _, on_own = program.touches
        rows = np.flatnonzero(~on_shares & ~on_own)
        # The last column, like the last of `leaving`, stands for no site.
        effects = np.pad(program.parts[1].tocsr()[rows].toarray(), ((0, 0), (0, 1)))
        low, high = program.row_lower[rows, None] - SLACK, program.row_upper[rows, None] + SLACK
        leaving = [*sites[program.lower[places][sites] == 0].tolist(), program.labels]
        may_enter = np.append((opened == 0) & (program.upper[places] > 0), True)
        estimates = np.empty((len(leaving), program.labels + 1))
        for move, site in enumerate(leaving):
            rest = sites[sites != site]
            paid = self.costs[rest].min(axis=0, initial=np.inf)
            totals = np.append(np.minimum(self.costs, paid).sum(axis=1), paid.sum())
            activity = effects[:, rest].sum(axis=1, keepdims=True) + effects
            usable = may_enter & ((low <= activity) & (activity <= high)).all(axis=0)
            estimates[move] = np.where(usable, totals + fees + fees[rest].sum(), np.inf)
        if program.open_count is not None:
            estimates[-1] = estimates[:, -1] = np.inf
        ceiling = self.best.cost - program.offset - self.floor if self.best else np.inf
        for flat in np.argsort(estimates, axis=None, kind="stable")[: SEARCH.site_tries]:
            move, entering = divmod(int(flat), program.labels + 1)
            if not estimates[move, entering] < ceiling:
                return
            neighbour = np.append(opened, 0)
            neighbour[entering], neighbour[leaving[move]] = 1, 0
            yield neighbour[:-1]
