"""Heuristics, proven bounds and Pyomo plugins for the multi-source Weber problem."""

from typing import TYPE_CHECKING

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import solve
    from .result import Result

__all__ = ["Result", "solve"]

__getattr__ = lazy_exports(__name__, {"Result": ".result", "solve": ".api"})
