"""Heuristics, proven bounds and Pyomo plugins for the multi-source Weber problem."""

from importlib import import_module
from typing import TYPE_CHECKING

import lazy_loader
from wrapt import register_post_import_hook

if TYPE_CHECKING:
    from .api import solve
    from .checker import Verdict, verify
    from .experiments.comparing import compare
    from .experiments.comparison import Comparison
    from .experiments.grading import grade
    from .experiments.scenarios import Scenarios
    from .experiments.stored import read_result
    from .experiments.sweep import Sweep
    from .experiments.sweeping import sweep
    from .experiments.varying import scenarios
    from .output import save
    from .results.result import Result
    from .studies import Study, run_study

__all__ = [
    "Comparison",
    "Result",
    "Scenarios",
    "Study",
    "Sweep",
    "Verdict",
    "compare",
    "grade",
    "read_result",
    "run_study",
    "save",
    "scenarios",
    "solve",
    "sweep",
    "verify",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "api": ["solve"],
        "checker": ["Verdict", "verify"],
        "experiments.comparing": ["compare"],
        "experiments.comparison": ["Comparison"],
        "experiments.grading": ["grade"],
        "experiments.scenarios": ["Scenarios"],
        "experiments.stored": ["read_result"],
        "experiments.sweep": ["Sweep"],
        "experiments.sweeping": ["sweep"],
        "experiments.varying": ["scenarios"],
        "output": ["save"],
        "results.result": ["Result"],
        "studies": ["Study", "run_study"],
    },
)

# The plugins register as soon as Pyomo's factory exists, which may be now, later or never. The
# second module serves a Pyomo that has moved the first, so that the plugins can say so.
for _module in ("pyomo.contrib.solver.common.factory", "pyomo.environ"):
    register_post_import_hook(lambda _: import_module(".plugins", __name__), _module)
