"""The method `mip` under other objectives and costs, against an independent optimum."""

import math

import pytest
from objective_instances import THEMES, objective_instance
from objective_optima import objective_optimum

from mflp_models import InputError, Instance
from mflp_models.formulations.mip_size import nonlinear_part, shares_points
from mflp_solvers import solve

SQUARE = [[0, 0], [4, 0], [0, 3], [4, 3]]


def check(instance):
    """Hold every claim against the optimum, and return whether the run reached a verdict."""
    result = solve(instance, "mip", iterations=100, time_limit=1e5, threads=1)
    optimum = objective_optimum(instance)
    assert (result.lower_bound or 0) <= optimum * (1 + 1e-7)
    # The reference shares no point among centres that stand anywhere.
    if instance.at_sites or not shares_points(instance):
        assert result.cost >= optimum * (1 - 1e-6) - 1e-12
    assert result.status != "infeasible" or optimum == math.inf
    return result.status in ("optimal", "infeasible")


@pytest.mark.parametrize("theme", THEMES)
def test_at_sites_it_proves_the_optimum(theme):
    assert all(check(objective_instance(seed, theme, True)) for seed in range(5))


@pytest.mark.parametrize("theme", ["suppliers", "min_load", "unserved_cost", "min_covered"])
def test_anywhere_it_proves_the_optimum(theme):
    instances = (objective_instance(seed, theme, False) for seed in range(100))
    flat = (one for one in instances if not (one.on_globe or one.split or nonlinear_part(one)))
    assert check(next(flat))


def test_a_site_that_no_supplier_reaches_serves_nothing():
    roads = [("plant", "a", 5), ("a", "town", 5), ("b", "town", 1)]
    instance = Instance.from_network(
        roads, 1, points=["town"], sites=["a", "b"], suppliers=["plant"], directed=True
    )
    assert solve(instance, "mip").cost == 10


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"power": 2}, "the power 2"),
        ({"norm": 3}, "the norm 3"),
        ({"suppliers": [[0, 0]], "capacity": 2, "split": True}, "the product of a share"),
    ],
)
def test_anywhere_it_refuses_what_is_not_linear(settings, cause):
    with pytest.raises(InputError, match=f"mip has no linear model for {cause}.*--sites points"):
        solve(Instance(SQUARE, 2, **settings), "mip")
