"""A result as a NetworkX graph."""

from typing import Any

import networkx

from mflp_models.geometry import Floats

from .protocol import ResultLike
from .service import (
    as_records,
    center_columns,
    center_names,
    closed_sites,
    deliveries,
    has_own_loads,
    input_rows,
    require_solution,
    site_columns,
)


def solution_graph(result: ResultLike) -> networkx.Graph:
    """Return the graph that `Result.to_networkx` describes."""
    require_solution(result)
    instance, rows = result.instance, input_rows(result.instance)
    graph: networkx.Graph = networkx.Graph(name=instance.name, cost=result.cost)
    if instance.crs:
        graph.graph["crs"] = instance.crs

    def add(kind: str, numbers: Any, places: Floats, names: Any, columns: dict[str, Any]) -> None:
        if instance.has_positions:
            columns = {"pos": list(map(tuple, places.tolist())), **columns}
        columns = {"kind": [kind] * len(places), **columns, **({"name": names} if names else {})}
        for number, record in zip(numbers, as_records(columns), strict=True):
            given = {name: value for name, value in record.items() if value is not None}
            graph.add_node((kind, number), **given)

    centers = range(len(result.centers))
    # What the edges do not already tell, and the load where it stands against a capacity.
    fields = {"existing", "site", "opening_cost", "capacity", "price"}
    fields |= {"min_load", "handling_cost", "supplier", "inbound_distance"}
    fields |= {"load"} if instance.features & {"capacity", "min_load"} else set()
    columns = {name: column for name, column in center_columns(result).items() if name in fields}
    add("center", centers, result.centers, center_names(result), columns)
    loads = {"load": instance.loads} if has_own_loads(instance) else {}
    demand = {"weight": instance.weights, **loads}
    add("point", rows.tolist(), instance.points, instance.names, demand)
    if instance.sites is not None:
        closed = closed_sites(result)
        names = instance.site_names and [instance.site_names[site] for site in closed]
        columns = {name: column[closed] for name, column in site_columns(instance).items()}
        add("site", closed.tolist(), instance.sites[closed], names, columns)

    served = deliveries(result)
    edges = {
        "distance": served.distances,
        "weight": served.weights * instance.trip_cost.of(served.distances),
    }
    if instance.split:
        edges["share"] = served.shares
    ends = zip(rows[served.points].tolist(), served.centers.tolist(), strict=True)
    for (row, center), record in zip(ends, as_records(edges), strict=True):
        graph.add_edge(("point", row), ("center", center), **record)
    return graph
