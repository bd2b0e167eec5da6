"""The solvers `mflp_dca` and `mflp_exact`. Importing this registers them with both factories.

It may be imported while Pyomo itself is still loading, so it and the modules that it names import
the models and the methods only when they solve. It must never fail, since `pyomo` imports it.
"""

from .unavailable import register_stand_ins

__all__: list[str] = []

_SUMMARIES = {
    "mflp_dca": "DCA or relocation search on mflp's models",
    "mflp_exact": "A solution and a proven bound for mflp's models",
}


def _register() -> None:
    from pyomo.contrib.solver.common.factory import SolverFactory

    from .legacy import LegacyDcaSolver, LegacyExactSolver
    from .solver import DcaSolver, ExactSolver

    classes = (DcaSolver, LegacyDcaSolver), (ExactSolver, LegacyExactSolver)
    for (name, summary), both in zip(_SUMMARIES.items(), classes, strict=True):
        SolverFactory.register(name, doc=summary)(*both)


try:
    _register()
except Exception as error:  # `pyomo.contrib.solver` may change in any way, without notice
    register_stand_ins(_SUMMARIES, error)
