"""A history holds the paper's Y and Z."""

import numpy as np
import pytest

from mflp_models import read_instance
from mflp_solvers import solve
from mflp_solvers.methods.dca.constants import ball_radius
from mflp_solvers.methods.dca.objective import objective
from mflp_solvers.methods.dca.projections import project_on_ball, project_on_simplex

TOWNS = read_instance("paper14", k=3).replace(weights=np.linspace(0.5, 2, 14))


@pytest.mark.parametrize("rho", [30, "theorem"])
def test_algorithm_3_projects_them_to_get_u_and_v(rho):
    result = solve(TOWNS, "dca-paper", rho=rho, alpha=0.5, history=True, start=TOWNS.points[:3])
    for step in result.history:
        assert project_on_simplex(step.Y / step.rho) == pytest.approx(step.shares, abs=1e-9)
        moved = project_on_ball(step.Z / step.rho, ball_radius(TOWNS.points))
        assert moved == pytest.approx(step.centers, abs=1e-9)


def test_for_dca_they_are_the_gradient_of_h_at_the_step_before():
    before, step = solve(TOWNS, "dca", history=True).history[:2]
    du, dv = (1e-6 * np.random.default_rng(0).normal(size=x.shape) for x in (step.Y, step.Z))
    u, v = before.shares, before.centers
    ahead, behind = (
        objective(TOWNS.points, TOWNS.weights, u + sign * du, v + sign * dv, step.mu, step.alpha)
        for sign in (1, -1)
    )
    slope = np.sum((step.rho * u - step.Y) * du) + np.sum((step.rho * v - step.Z) * dv)
    assert slope == pytest.approx((ahead - behind) / 2, rel=1e-4)
