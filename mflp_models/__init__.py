"""The multi-source Weber problem: instances, their true cost, readers and Pyomo models."""

from typing import TYPE_CHECKING

from .errors import InputError
from .lazy import lazy_exports

if TYPE_CHECKING:
    from .instance import Instance
    from .mip import mip_model
    from .readers import read_centers, read_instance
    from .relaxation import relaxation_model
    from .solution import Solution, total_cost

__all__ = [
    "InputError",
    "Instance",
    "Solution",
    "mip_model",
    "read_centers",
    "read_instance",
    "relaxation_model",
    "total_cost",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Instance": ".instance",
        "Solution": ".solution",
        "mip_model": ".mip",
        "read_centers": ".readers",
        "read_instance": ".readers",
        "relaxation_model": ".relaxation",
        "total_cost": ".solution",
    },
)
