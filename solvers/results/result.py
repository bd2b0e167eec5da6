"""The answer of one run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..core.proposal import Progress, Step, StopReason
from ..core.text import Table, as_html, as_text
from .record import installed_versions, result_record
from .summaries import notebook_blocks, result_blocks
from .tables import method_table

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

    from .frames import Frames


def relative_gap(
    cost: float, lower_bound: float | None, total_weight: float | None = None
) -> float | None:
    """Return (cost − lower_bound) / cost: 0 for a cost of 0, None without a bound or a cost.

    For cover, give the instance's `gap_scale` as `total_weight`. The gap is then the share of the
    most cover that may be missing.
    """
    if lower_bound is None or math.isinf(cost):
        return None
    scale = cost if total_weight is None else total_weight - lower_bound
    return (cost - lower_bound) / scale if scale > 0 else 0.0


def solution_fields(instance: Instance, solution: Solution | None) -> dict[str, Any]:
    """Return the fields of a `Result` that hold a solution, or that say that there is none."""
    if solution is None:
        nothing = np.empty(0, dtype=np.intp)
        centers, sites = np.empty((0, instance.dimension)), nothing if instance.at_sites else None
        solution = Solution(centers, nothing, np.empty(0), math.inf, sites)
    names = ("cost", "centers", "assignment", "sites", "split_shares")
    return {name: getattr(solution, name) for name in names}


class Unconstrained(NamedTuple):
    """The best cost found, and a bound, without the capacities and the distance limit."""

    cost: float
    lower_bound: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Centres, who they serve, their true cost, and how far from optimal they can be.

    Attributes:
        instance: the problem.
        method: the name of the method that ran.
        status: "optimal", "feasible", "infeasible" (proved) or "unknown" (nothing found). With the
            last two the cost is infinite, and the arrays are empty.
        cost: what the objective minimises. By default it is `transport_cost`, the total weighted
            distance, plus `opening_cost`, `unserved_cost`, `inbound_cost` and `handling_cost`.
        covered: the weight that is served within the instance's `radius`, or None without one.
        lower_bound: no solution costs less; None if the method proves nothing.
        gap: (cost − lower_bound) / cost; for cover, over the total weight less the bound. Up to
            `tolerance`, the result is optimal.
        centers: (k, dimension) positions, existing centres first.
        sites: (k,) each centre's index among the instance's sites, or None without sites.
        shares: (n, k) SciPy sparse: each centre's share of each point. A row adds up to 1, less
            what is left out.
        assignment: (n,) each point's centre; for a shared point, the one with the largest share;
            −1 for a point that is left out.
        distances: (n,) each point's distance to that centre; infinite if it is left out.
        loads: (k,) what each centre carries.
        prices: (k,) what one more unit of each centre's capacity would save, or None.
        unconstrained: the `cost` and `lower_bound` without capacities and distance limit, or None.
        reason: why there is no solution, and a remedy, if the status is "infeasible".
        stop_reason: why the run ended; `seconds` is how long it took, without compiling.
        bound_source, certificate: where the bound comes from, and what `verify` checks.
        bound_method: in a comparison, the method that proved the bound, if it is another.
        start, start_sites, start_cost, start_gap: any centres started from, and their grade.
        options, versions: what repeats the run.
        notes: what the method has to say, as sentences.
        trace: (seconds, cost, lower_bound) at each improvement.
        history: each step of `dca` or `dca-paper`, if run with `history=True`.

    Example:
        >>> from mflp_solvers import solve
        >>> result = solve(Instance([0, 1, 10, 12], k=2))
        >>> result.status, result.loads.tolist()
        ('optimal', [2.0, 2.0])
    """

    instance: Instance
    method: str
    cost: float
    lower_bound: float | None
    centers: Floats
    assignment: Indices
    stop_reason: StopReason
    seconds: float
    options: Mapping[str, Any]
    bound_source: str | None = None
    certificate: dict[str, Any] | None = None
    start: Floats | None = None
    start_cost: float | None = None
    notes: tuple[str, ...] = ()
    trace: tuple[Progress, ...] = ()
    history: tuple[Step, ...] = ()
    versions: Mapping[str, str] = field(default_factory=lambda: dict(installed_versions()))
    sites: Indices | None = None
    split_shares: "csr_array | None" = None  # `shares`, where any point is shared
    start_sites: Indices | None = None
    start_allocation: Any = None  # as `Solution.scored` takes it; None for the nearest
    reason: str | None = None
    prices: Floats | None = None
    unconstrained: Unconstrained | None = None
    bound_method: str | None = None

    @property
    def k(self) -> int:
        """The number of centres; without a solution the number asked for, or 0 if that is free."""
        return len(self.centers) or self.instance.k or 0

    @property
    def has_solution(self) -> bool:
        """Whether centres were found that meet every constraint."""
        return len(self.centers) > 0

    @property
    def tolerance(self) -> float:
        """The gap up to which a result is optimal."""
        return self.options["gap"]

    @property
    def gap(self) -> float | None:
        """The proven relative gap, or None without a bound."""
        return relative_gap(self.cost, self.lower_bound, self.instance.gap_scale)

    @property
    def start_gap(self) -> float | None:
        """The proven gap of the centres given as `start`."""
        if self.start_cost is None:
            return None
        return relative_gap(self.start_cost, self.lower_bound, self.instance.gap_scale)

    @property
    def status(self) -> str:
        """One of "optimal", "feasible", "infeasible" and "unknown"."""
        if not self.has_solution:
            return "infeasible" if self.lower_bound == math.inf else "unknown"
        return "optimal" if self.gap is not None and self.gap <= self.tolerance else "feasible"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C cut the run short."""
        return self.stop_reason == "interrupted"

    @cached_property
    def _solution(self) -> Solution:
        if not self.has_solution:
            return Solution(self.centers, self.assignment, np.empty(0), math.inf)
        allocation = self.assignment if self.split_shares is None else self.split_shares
        return Solution.scored(self.instance, self.centers, sites=self.sites, allocation=allocation)

    @property
    def distances(self) -> Floats:
        """Each point's distance to its centre."""
        return self._solution.distances

    @property
    def shares(self) -> "csr_array":
        """Each centre's share of each point."""
        return self._solution.shares

    @property
    def loads(self) -> Floats:
        """What each centre carries."""
        return self._solution.loads

    @property
    def opening_cost(self) -> float:
        """What the new centres cost to open."""
        return self._solution.opening_cost

    @property
    def transport_cost(self) -> float:
        """What all trips cost: the total weighted distance, or of its power."""
        return replace(self._solution, cost=self.cost).transport_cost

    @property
    def unserved_cost(self) -> float:
        """What is paid for the points that are left out."""
        return self._solution.unserved_cost

    @property
    def inbound_cost(self) -> float:
        """What is paid for the legs from the suppliers to the centres."""
        return self._solution.inbound_cost

    @property
    def handling_cost(self) -> float:
        """What the sites charge for the weight that they serve."""
        return self._solution.handling_cost

    @property
    def covered(self) -> float | None:
        """The weight that is served within the radius."""
        return self._solution.covered

    def to_dict(self) -> dict[str, Any]:
        """Return the record that `mflp solve --json` prints."""
        return result_record(self)

    def to_networkx(self) -> "networkx.Graph":
        """Return the graph that joins each node ("point", j) to its node ("center", i).

        Nodes have `kind`, and any `pos` and `name`; points also `weight`; and centres `existing`,
        and any `site`, `opening_cost`, `load`, `capacity` and `price`. Edges have `distance`, a
        `weight` that is their part of the transport cost, and with `split` their `share`.
        A closed site is a node ("site", s) without edges.

        Raises:
            InputError: if there is no solution.
        """
        from .graph import solution_graph

        return solution_graph(self)

    def to_frames(self) -> "Frames":
        """Return the centres and the assignments, as the kind of frame that the points came in.

        The columns are those of centers.csv and assignments.csv, with the positions. The
        assignments have the input's rows and its index. A GeoDataFrame gives two, in its own
        coordinate system. Input that was no frame gives pandas' frames, or those of Polars or
        Arrow where only that is installed.

        Raises:
            InputError: if there is no solution.

        Example:
            >>> from mflp_solvers import solve
            >>> centers, assignments = solve(Instance([[0, 0], [4, 0]], k=2)).to_frames()
            >>> len(centers), assignments["distance"].tolist()
            (2, [0.0, 0.0])
        """
        from .frames import result_frames

        return result_frames(self)

    def table(self) -> Table:
        """Return the cost, the bound, the gap and the time as a table of one row."""
        return method_table([self])

    def __str__(self) -> str:
        return as_text(*result_blocks(self))

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, k={self.k}, cost={self.cost!r}, "
            f"lower_bound={self.lower_bound!r}, status={self.status!r})"
        )

    def _repr_html_(self) -> str:
        return as_html(*notebook_blocks(self))
