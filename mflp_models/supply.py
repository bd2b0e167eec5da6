"""Check the suppliers that feed the centres."""

from typing import Any

import numpy as np

from .arrays import as_amounts, as_coordinates, as_labels, check_on_globe
from .distances import Globe, Network
from .errors import BadArgument, InputError
from .siting import Siting


def check_suppliers(given: dict[str, Any], siting: Siting | None) -> None:
    """Replace the suppliers, their names and any paths from them by their checked form."""
    if given["suppliers"] is None:
        if given["inbound_rate"] != 1:
            raise BadArgument("inbound_rate", "needs suppliers (--suppliers)")
        return
    dimension, paths = given["points"].shape[1], given["supplier_distances"]
    if isinstance(given["table"], Network) and paths is None:
        raise BadArgument("suppliers", "need paths on the network; give them to from_network")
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
