import numpy as np
import pyomo.environ as pyo
import pytest
from model_checks import globe_instance, random_instance, set_values, violations

from mflp_models import InputError, relaxation_model, total_cost
from mflp_solvers.methods.dca.objective import objective


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e7])
def test_the_objective_is_the_dcas_own_at_any_point_and_parameters(dimension, scale):
    instance = random_instance(0, k=3, dimension=dimension, scale=scale)
    model, rng = relaxation_model(instance), np.random.default_rng(1)
    for mu in scale * np.array([1e-9, 0.3, 5]):
        shares, centers = rng.random((3, 6)), scale * rng.random((3, dimension))
        centers[0] = instance.points[2]
        weights, alpha = rng.random(6), scale * rng.random()
        model.mu, model.alpha = mu, alpha
        model.weight.store_values(dict(enumerate(weights)))
        set_values(model.U, shares)
        set_values(model.V, centers)
        expected = objective(instance.points, weights, shares, centers, mu, alpha)
        assert pyo.value(model.objective) == pytest.approx(expected, rel=1e-12)


def test_the_smoothing_is_the_papers_formula():
    instance = random_instance(0, k=1)
    model = relaxation_model(instance, mu=0.4)
    set_values(model.V, [[0.5, 0.5]])
    r = np.linalg.norm(instance.points - 0.5, axis=1)
    printed = r**2 / 0.8 - 0.2 * np.maximum(r / 0.4 - 1, 0) ** 2
    assert r.min() < 0.4 < r.max()
    assert [pyo.value(f) for f in model.smoothed_distance[0, :]] == pytest.approx(printed)


def test_the_simplex_and_the_ball_are_constraints():
    instance = random_instance(0)
    model, radius = relaxation_model(instance), np.linalg.norm(instance.points)
    set_values(model.U, np.full((2, 6), 0.5))
    set_values(model.V, [[0.999 * radius, 0], [0, 1.001 * radius]])
    model.U[0, 4].value = 0.6
    assert violations(model) == ["served_once[4]", "ball[1]"]


def test_on_the_globe_the_distance_is_the_great_circle_one():
    instance = globe_instance(0, (0, 0), (180, 90), k=1)
    model = relaxation_model(instance, mu=1e-9)
    opposite = (instance.points[0, 0] + 180, -instance.points[0, 1])
    set_values(model.U, np.ones((1, 6)))
    for center in ((179, 10), (0, 90), instance.points[1], opposite):
        set_values(model.V, [center])
        assert pyo.value(model.objective) == pytest.approx(total_cost(instance, [center]), 1e-7)


@pytest.mark.parametrize("argument", [{"mu": 0}, {"mu": "1"}, {"alpha": -1}], ids=str)
def test_a_bad_parameter_is_refused_by_name(argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        relaxation_model(random_instance(0), **argument)
