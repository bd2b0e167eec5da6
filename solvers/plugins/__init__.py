"""The solvers `mflp_dca` and `mflp_exact`. Importing this registers them with both factories.

It may be imported while Pyomo itself is still loading, so it and the two modules that it names
import the models and the methods only when they solve.
"""

from pyomo.contrib.solver.common.factory import SolverFactory

from .legacy import LegacyDcaSolver, LegacyExactSolver
from .solver import DcaSolver, ExactSolver

__all__: list[str] = []

SolverFactory.register("mflp_dca", doc="DCA or relocation search on mflp's models")(
    DcaSolver, LegacyDcaSolver
)
SolverFactory.register("mflp_exact", doc="A solution and a proven bound for mflp's models")(
    ExactSolver, LegacyExactSolver
)
