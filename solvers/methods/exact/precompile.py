"""Run as a program, fill the cache of the bound's kernels by one round on a few points."""

import numpy as np

from mflp_models.instance import Instance

from ...core.options import RunOptions
from ...core.run import Run
from ..dual.rounds import Aim, improve
from ..pricing.cloud import PointCloud
from ..pricing.plain.relaxation import PlainRelaxation
from ..problem.scaled import ScaledProblem

if __name__ == "__main__":
    cloud = PointCloud.from_problem(ScaledProblem.from_instance(Instance(np.eye(4, 2, -1), 2)))
    relaxation = PlainRelaxation(cloud)
    state = relaxation.first_state(cloud.points[:2])
    improve(relaxation, state, Aim(1.0, 0.01), Run(RunOptions.checked()))
