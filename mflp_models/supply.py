"""Check the suppliers that feed the centres, and what sites charge for handling."""

from typing import Any

import numpy as np

from .arrays import as_amounts, as_coordinates, as_labels, check_on_globe
from .distances import Globe
from .errors import BadArgument, InputError
from .geometry import Floats
from .siting import Siting


def check_supply(given: dict[str, Any], siting: Siting | None) -> dict[str, Any]:
    """Check the suppliers in place, and return the attributes that differ from the arguments."""
    if given["suppliers"] is not None:
        _check_suppliers(given, siting)
    elif given["inbound_rate"] != 1:
        raise BadArgument("inbound_rate", "needs suppliers (--suppliers)")
    if siting is None or given["handling_cost"] is None:
        return {}
    return {"handling_cost": _handling_costs(given["handling_cost"], siting)}


def _check_suppliers(given: dict[str, Any], siting: Siting | None) -> None:
    dimension, paths = given["points"].shape[1], given["supplier_distances"]
    if given["table"] is not None and paths is None:
        raise BadArgument(
            "suppliers",
            "need distances to the sites, which a table lacks; give each site's inbound leg as "
            "its handling cost (--handling-cost)",
        )
    if paths is not None:
        paths = given["supplier_distances"] = as_amounts(paths, "supplier_distances", infinite=True)
        if siting is None or paths.shape[1:] != (len(siting.places),):
            raise InputError("supplier_distances must have a column for each site")
    if dimension or paths is None:
        suppliers = as_coordinates(given["suppliers"], "suppliers", dimension)
    else:
        suppliers = np.empty((len(paths), 0))
    if len(suppliers) == 0:
        raise InputError("there are no suppliers")
    if dimension and given["metric"] == Globe.metric:
        check_on_globe(suppliers, "suppliers")
    given["suppliers"] = suppliers
    given["supplier_names"] = as_labels(given["supplier_names"], len(suppliers), "supplier_names")


def _handling_costs(amounts: Floats, siting: Siting) -> Floats:
    count = len(siting.places)
    if amounts.shape not in ((), (count,)):
        added = count - siting.candidates
        also = f", and then the {added} existing centres that stand at none" if added else ""
        raise InputError(
            f"handling_cost must be one number or one for each of the {siting.candidates} "
            f"sites{also}, but has shape {amounts.shape}"
        )
    return np.broadcast_to(amounts, count)
