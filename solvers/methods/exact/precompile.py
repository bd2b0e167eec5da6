"""Run as a program, fill the cache of the bound's kernels by one round on a few points."""

import numpy as np

from mflp_models.instance import Instance

from ...core.options import RunOptions
from ...core.run import Run
from ..local.problem import ScaledProblem
from .demand import Demand
from .dual import first_state, improve

if __name__ == "__main__":
    demand = Demand.from_problem(ScaledProblem.from_instance(Instance(np.eye(4, 2, -1), 2)))
    improve(demand, first_state(demand, demand.points[:2]), 1.0, 0.01, Run(RunOptions.checked()))
