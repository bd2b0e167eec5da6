"""The multi-source Weber problem: instances, their true cost, readers and Pyomo models."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .errors import InputError, InputWarning
    from .formulations.dc import dc_objective
    from .formulations.mip import mip_model
    from .formulations.relaxation import relaxation_model
    from .instance import Instance
    from .readers import read_centers, read_instance
    from .solution import Solution, total_cost

__all__ = [
    "InputError",
    "InputWarning",
    "Instance",
    "Solution",
    "dc_objective",
    "mip_model",
    "read_centers",
    "read_instance",
    "relaxation_model",
    "total_cost",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "errors": ["InputError", "InputWarning"],
        "formulations.dc": ["dc_objective"],
        "formulations.mip": ["mip_model"],
        "formulations.relaxation": ["relaxation_model"],
        "instance": ["Instance"],
        "readers": ["read_centers", "read_instance"],
        "solution": ["Solution", "total_cost"],
    },
)
