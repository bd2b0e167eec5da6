"""Heuristics, proven bounds and Pyomo plugins for the multi-source Weber problem."""

from typing import TYPE_CHECKING

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import solve
    from .comparison import Comparison, compare
    from .result import Result
    from .sweeping import Sweep, sweep

__all__ = [
    "Comparison",
    "Result",
    "Sweep",
    "compare",
    "solve",
    "sweep",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Comparison": ".comparison",
        "Result": ".result",
        "Sweep": ".sweeping",
        "compare": ".comparison",
        "solve": ".api",
        "sweep": ".sweeping",
    },
)
