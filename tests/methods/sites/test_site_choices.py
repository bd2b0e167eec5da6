"""Sets of sites for undivided service with opening costs."""

import numpy as np
import pytest
from site_cases import best_cost

from mflp_models import Instance, read_instance
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.exact.sites.choices import Choices
from mflp_solvers.methods.problem.sites.problem import SiteProblem


@pytest.mark.parametrize("k", [None, 4])
@pytest.mark.parametrize("seed", range(2))
def test_the_cuts_pass_over_most_sets_but_not_the_best(seed, k):
    rng = np.random.default_rng(seed)
    loads, capacities = rng.integers(1, 9, 12), rng.integers(8, 25, 7)
    settings = {"loads": loads, "capacity": capacities, "opening_cost": 2 * capacities}
    instance = Instance.from_distances(rng.integers(1, 20, (12, 7)), k, split=True, **settings)
    problem, costs = SiteProblem.from_instance(instance), [np.inf]
    run = Run(RunOptions.checked(np.inf, 0, 0, 1, None))
    choices = Choices(problem)
    choices.guide_by(5 + 2.0 * loads, np.full(7, 2.0), run)
    for plan in choices.plans(problem.existing, problem.every_site, lambda: min(costs), run):
        costs.append(plan.cost)
    assert min(costs) == pytest.approx(best_cost(instance))
    assert len(choices.tried) <= 15


def test_a_tight_public_case_comes_near_its_optimum_in_few_rounds(data_dir):
    result = solve(read_instance(data_dir / "holmberg/yang11.txt"), threads=1, iterations=20)
    assert result.lower_bound <= 35648 <= result.cost <= 35648 * 1.001
