"""Small instances, and what Pyomo itself says of a model's values."""

import numpy as np
import pyomo.environ as pyo

from mflp_models import Instance


def random_instance(seed, n=6, k=2, dimension=2, scale=1.0, offset=0.0, existing=0):
    rng = np.random.default_rng(seed)
    points, sites = (offset + scale * rng.random((count, dimension)) for count in (n, existing))
    return Instance(points, k, rng.uniform(0.2, 5, n), existing=sites)


def globe_instance(seed, middle=(10, 50), spread=2.0, n=6, k=2, existing=0):
    rng = np.random.default_rng(seed)
    places = np.add(middle, rng.uniform(-1, 1, (n + existing, 2)) * spread)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    weights = rng.uniform(0.2, 5, n)
    return Instance(places[:n], k, weights, existing=places[n:], metric="great-circle")


def centers_of(model):
    return np.array([[model.V[i, c].value for c in model.axes] for i in model.centers])


def shares_of(model):
    return np.array([[model.U[i, j].value for j in model.points] for i in model.centers])


def set_values(variable, array):
    for index, value in np.ndenumerate(array):
        variable[index].value = float(value)


def fix_center(model, i, place):
    for c, coordinate in enumerate(place):
        model.V[i, c].fix(coordinate)


def violations(model, tolerance=1e-7):
    """Return the names of the variables and constraints that the model's values break."""
    broken = []
    for part in model.component_data_objects((pyo.Var, pyo.Constraint), active=True):
        value = pyo.value(part)
        slack = tolerance + 1e-14 * abs(value)
        low = part.lb is not None and value < part.lb - slack
        high = part.ub is not None and value > part.ub + slack
        if low or high or (part.ctype is pyo.Var and part.is_integer() and value % 1):
            broken.append(part.name)
    return broken


def solve_with_highs(model):
    results = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-6})
    assert pyo.check_optimal_termination(results)
    return pyo.value(model.objective)
