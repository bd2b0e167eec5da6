"""The centres, closed sites and suppliers on the page's map, and what it says of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mflp_models.instance import Instance

from ..core.text import counted
from ..results.result import Result
from ..results.service import (
    as_records,
    center_columns,
    center_names,
    nearest_names,
    supplier_labels,
)
from .basemap import Layer
from .colours import PALETTE, text_colour
from .lineup import Entry
from .map_frame import Frame
from .overlays import (
    drawn_sites,
    leg_layers,
    reach_layers,
    site_facts,
)
from .style import UNSERVED, shortened
from .view import View
from .wording import length, number

LONGEST_NAME = 60


def center_marks(entry: Entry, view: View, frame: Frame) -> list[dict[str, Any]]:
    """Return the centres, each called by its own name or else by the nearest point that has one."""
    result = entry.result
    if not result.has_solution:
        return _existing_marks(view, result.instance, frame)
    own, near = (
        names or [""] * result.k for names in (center_names(result), nearest_names(result))
    )
    cells = frame.cells(view.place(result.centers)).tolist()
    centers = []
    for center, served in enumerate(as_records(center_columns(result))):
        name = own[center] or (near[center] and f"near {near[center]}")
        centers.append(_center(center, cells[center], name, PALETTE[entry.colours[center]]))
        facts = _center_facts(served, result.instance)
        centers[-1] |= {"facts": facts, "existing": served["existing"], "points": served["points"]}
    outlines: dict[str, Sequence[Layer | None]] = {
        "reach": reach_layers(view, result, entry.colours),
        "leg": leg_layers(view, result),
    }
    for kind, layers in outlines.items():
        for drawn, layer in zip(centers, layers, strict=False):
            drawn[kind] = next(iter(frame.layers(layer)), None)
    return centers


def _existing_marks(view: View, instance: Instance, frame: Frame) -> list[dict[str, Any]]:
    """Return the centres that stand although there is no solution."""
    cells = frame.cells(view.place(instance.existing)).tolist()
    names = instance.existing_names or [""] * len(cells)
    return [
        _center(center, cell, name, UNSERVED) | {"facts": ["existing"], "existing": True}
        for center, (cell, name) in enumerate(zip(cells, names, strict=True))
    ]


def _center(center: int, cell: list[int], name: str, colour: str) -> dict[str, Any]:
    return {
        "x": cell[0],
        "y": cell[1],
        "name": shortened(name, LONGEST_NAME),
        "title": f"centre {center}{_bracketed(name)}",
        "colour": colour,
        "textColour": text_colour(colour),
    }


def _center_facts(served: dict[str, Any], instance: Instance) -> list[str]:
    capacity = "" if served.get("capacity") is None else f" of {number(served['capacity'])}"
    mean, longest = (length(served[f"{kind}_distance"], instance) for kind in ("mean", "longest"))
    facts = [
        f"load {number(served['load'])}{capacity}",
        f"serves {counted(served['points'], 'point')}",
        f"mean distance {mean}",
        f"longest distance {longest}",
    ]
    if served.get("min_load"):
        facts.insert(1, f"least load {number(served['min_load'])}")
    if served.get("inbound_distance") is not None:
        supplier = shortened(supplier_labels(instance)[served["supplier"]], LONGEST_NAME)
        facts.append(f"fed from {supplier}, {length(served['inbound_distance'], instance)} away")
    if served.get("handling_cost"):
        facts.append(f"handling cost {number(served['handling_cost'])}")
    if served.get("price"):
        facts.append(f"one more unit of capacity saves {number(served['price'], 4)}")
    if served.get("opening_cost"):
        facts.append(f"opening cost {number(served['opening_cost'])}")
    return facts + ["existing"] * served["existing"]


def site_marks(view: View, result: Result, frame: Frame) -> dict[str, Any]:
    """Return the closed sites' cells, and the lines of text for each."""
    sites, places = drawn_sites(view, result)
    names, columns = result.instance.site_names, site_facts(result.instance)
    lines = [
        [
            f"site {site}{_bracketed(names[site] if names else '')}",
            "closed" if result.has_solution else "candidate",
            *(
                f"{name} {number(column[site])}"
                for name, column in columns.items()
                if np.isfinite(column[site])
            ),
        ]
        for site in sites.tolist()
    ]
    x, y = frame.cells(places).T.tolist()
    return {"x": x, "y": y, "lines": lines}


def supplier_marks(view: View, result: Result, frame: Frame) -> dict[str, Any]:
    """Return the suppliers' cells, and the lines of text for each."""
    instance = result.instance
    if instance.suppliers is None:
        return {"x": [], "y": [], "lines": []}
    lines = [[shortened(name, LONGEST_NAME), "supplier"] for name in supplier_labels(instance)]
    if result.has_solution:
        feeders, legs = instance.inbound_legs(result.centers, result.sites)
        for supplier, text in enumerate(lines):
            fed = int(np.count_nonzero((feeders == supplier) & np.isfinite(legs)))
            text.append(f"feeds {counted(fed, 'centre')}")
    x, y = frame.cells(view.place(instance.suppliers)).T.tolist()
    return {"x": x, "y": y, "lines": lines}


def _bracketed(name: str) -> str:
    return f" ({shortened(name, LONGEST_NAME)})" if name else ""
