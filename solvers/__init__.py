"""Heuristics, proven bounds and Pyomo plugins for the multi-source Weber problem."""

from importlib import import_module
from typing import TYPE_CHECKING

from wrapt import register_post_import_hook

from mflp_models.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import solve
    from .checker import Verdict, verify
    from .comparison import Comparison, compare
    from .output import save
    from .result import Result
    from .stored import read_result
    from .studies import Study, run_study
    from .sweeping import Sweep, sweep

__all__ = [
    "Comparison",
    "Result",
    "Study",
    "Sweep",
    "Verdict",
    "compare",
    "read_result",
    "run_study",
    "save",
    "solve",
    "sweep",
    "verify",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Comparison": ".comparison",
        "Result": ".result",
        "Study": ".studies",
        "Sweep": ".sweeping",
        "Verdict": ".checker",
        "compare": ".comparison",
        "read_result": ".stored",
        "run_study": ".studies",
        "save": ".output",
        "solve": ".api",
        "sweep": ".sweeping",
        "verify": ".checker",
    },
)

# The plugins register as soon as Pyomo's factory exists, which may be now, later or never.
register_post_import_hook(
    lambda _: import_module(".plugins", __name__), "pyomo.contrib.solver.common.factory"
)
