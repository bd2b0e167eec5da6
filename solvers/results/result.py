"""The answer of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..core.proposal import Progress, Step, StopReason
from ..core.text import Table, as_html, as_text, format_bound, format_gap, format_number
from .record import installed_versions, result_record
from .summaries import (
    center_names,
    center_table,
    describe_instance,
    remarks,
    result_blocks,
    served_rows,
)

if TYPE_CHECKING:
    import networkx


def relative_gap(cost: float, lower_bound: float | None) -> float | None:
    """Return (cost − lower_bound) / cost: 0 for a cost of 0, None without a bound."""
    if lower_bound is None:
        return None
    return (cost - lower_bound) / cost if cost else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Centres, their true cost, and how far from optimal they can be."""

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

    @property
    def k(self) -> int:
        """The number of centres."""
        return len(self.centers)

    @property
    def gap(self) -> float | None:
        """The proven relative gap, or None without a bound."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def start_gap(self) -> float | None:
        """The proven gap of the centres given as `start`."""
        return None if self.start_cost is None else relative_gap(self.start_cost, self.lower_bound)

    @property
    def status(self) -> str:
        """Either "optimal", when the proven gap is within the `gap` option, or "feasible"."""
        return "optimal" if self.gap is not None and self.gap <= self.options["gap"] else "feasible"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C cut the run short."""
        return self.stop_reason == "interrupted"

    @cached_property
    def distances(self) -> Floats:
        """Each point's distance to its centre."""
        return Solution.from_centers(self.instance, self.centers).distances

    def to_dict(self) -> dict[str, Any]:
        """Return the record that `mflp solve --json` prints."""
        return result_record(self)

    def to_networkx(self) -> "networkx.Graph":
        """Return the graph that joins each node ("point", j) to its node ("center", i).

        Nodes have `kind`, `pos` and any `name`; points also `weight`, and centres `existing`.
        Edges have `distance`, and a `weight` that is the point's share of the cost.
        """
        import networkx

        instance = self.instance
        graph: networkx.Graph = networkx.Graph(name=instance.name, cost=self.cost)
        for center, place in enumerate(self.centers.tolist()):
            existing = center < len(instance.existing)
            graph.add_node(("center", center), kind="center", pos=tuple(place), existing=existing)
        for center, name in enumerate(center_names(self)):
            graph.add_node(("center", center), name=name)
        for row, place, label, weight, center, distance in served_rows(self):
            point = ("point", row)
            graph.add_node(point, kind="point", pos=tuple(place), weight=weight, **label)
            graph.add_edge(point, ("center", center), distance=distance, weight=weight * distance)
        return graph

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
        heading = describe_instance(self.instance)
        return as_html(heading, self.table(), center_table(self), remarks(self))


def method_table(results: Sequence[Result]) -> Table:
    """Return one row for each result of the same instance."""
    least = min(result.cost for result in results)
    header = ["method", "cost", "lower bound", "gap", "seconds", "status", "stopped"]
    rows = [
        [
            result.method,
            format_number(result.cost, least),
            format_bound(result.lower_bound, least),
            format_gap(result.gap),
            f"{result.seconds:.2f}",
            result.status,
            result.stop_reason.replace("_", " "),
        ]
        for result in results
    ]
    return Table(header, rows)
