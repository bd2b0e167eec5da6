"""Heuristics, proven bounds and Pyomo plugins for the multi-source Weber problem."""

from typing import TYPE_CHECKING

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import solve
    from .comparison import Comparison, compare
    from .output import save
    from .result import Result
    from .stored import read_result
    from .sweeping import Sweep, sweep

__all__ = [
    "Comparison",
    "Result",
    "Sweep",
    "compare",
    "read_result",
    "save",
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
        "read_result": ".stored",
        "save": ".output",
        "solve": ".api",
        "sweep": ".sweeping",
    },
)
