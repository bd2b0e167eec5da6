"""The compiled step against the paper's formulas, copied symbol for symbol."""

import numpy as np
import pytest

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.core.options import RunOptions
from mflp_solvers.core.run import Run
from mflp_solvers.methods.dca.algorithm3_step import take_step
from mflp_solvers.methods.dca.constants import theorem_rho
from mflp_solvers.methods.dca.objective import objective
from mflp_solvers.methods.dca.projections import project_on_ball, project_on_simplex
from mflp_solvers.methods.dca.smoothing import huber

norm = np.linalg.norm


def on_unit_ball(x):
    return x / np.maximum(norm(x, axis=-1, keepdims=True), 1)


def from_unit_ball(x):
    return norm(x - on_unit_ball(x), axis=-1)


def printed_objective(a, u, v, mu, alpha):
    x = a - v[:, None]
    g = np.sum(u**2 * norm(x, axis=2) ** 2) / (2 * mu)
    h = mu / 2 * np.sum(u**2 * from_unit_ball(x / mu) ** 2)
    return g - h + alpha * np.sum(u * (1 - u))


def printed_step(a, u, v, mu, alpha, rho):
    x = a - v[:, None]
    y = (
        rho * u
        - u / mu * norm(x, axis=2) ** 2
        + mu * u * from_unit_ball(x / mu) ** 2
        + 2 * alpha * u
        - alpha
    )
    u2 = u[..., None] ** 2
    z = (
        rho * v
        - np.sum(u2 * -x, axis=1) / mu
        - np.sum(u2 * (x / mu - on_unit_ball(x / mu)), axis=1)
    )
    r = np.sqrt(np.sum(norm(a, axis=1) ** 2))
    rows = [z_i / rho if norm(z_i) <= rho * r else r * z_i / norm(z_i) for z_i in z]
    return project_on_simplex(y / rho), np.array(rows)


def random_state(seed):
    rng = np.random.default_rng(seed)
    n, k, d = rng.integers(6, 30), rng.integers(1, 6), rng.integers(1, 5)
    a, v = rng.normal(size=(n, d)) * 3, rng.normal(size=(k, d)) * 3
    v[0] = a[0]
    u = project_on_simplex(rng.normal(size=(k, n)) * rng.choice([0.1, 3]))
    return a, np.ascontiguousarray(u), v, *10 ** rng.uniform([-2, -1, -1.5], [1, 2, 2])


def compiled_step(a, w, u, v, mu, alpha, rho):
    u = u.copy()
    return u, *take_step(a, w, u, v, 0, mu, alpha, rho, Run(RunOptions.checked()))


@pytest.mark.parametrize("seed", range(40))
def test_the_compiled_step_is_the_printed_one(seed):
    a, u, v, *constants = random_state(seed)
    new_u, new_v = printed_step(a, u, v, *constants)
    ours_u, ours_v, tol = compiled_step(a, np.ones(len(a)), u, v, *constants)
    assert ours_u == pytest.approx(new_u, abs=1e-8)
    assert ours_v == pytest.approx(new_v, abs=1e-8)
    assert tol == pytest.approx(np.hypot(norm(new_u - u), norm(new_v - v)))


@pytest.mark.parametrize("inner_steps", [1, 3])
def test_a_whole_run_is_the_printed_loop(inner_steps):
    a = np.random.default_rng(1).normal(size=(25, 2)) * 20
    v, mu, tol, count = a[:3], 0.5, 1, 0
    u = np.eye(3)[norm(a - v[:, None], axis=2).argmin(axis=0)].T
    while tol > 1e-6 and mu > 1e-3:
        for _ in range(inner_steps):
            (last_u, last_v), (u, v) = (u, v), printed_step(a, u, v, mu, 30, 30)
            count += 1
        tol, mu = np.hypot(norm(u - last_u), norm(v - last_v)), 0.85 * mu

    options = {"mu_final": 1e-3, "inner_steps": inner_steps, "history": True}
    result = solve(Instance(a, 3), "dca-paper", start=a[:3], **options)
    assert len(result.history) == count + 1
    assert result.centers == pytest.approx(v, abs=1e-6)
    assert result.history[-1].shares == pytest.approx(u, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_objective_is_the_printed_one(seed):
    a, u, v, mu, alpha, _ = random_state(seed)
    ours = objective(a, np.ones(len(a)), u, v, mu, alpha)
    assert ours == pytest.approx(printed_objective(a, u, v, mu, alpha), rel=1e-9)


def test_a_weighted_step_is_a_projected_gradient_step_of_the_weighted_objective():
    a, u, v, mu, alpha, _ = random_state(0)
    w, rho = np.random.default_rng(0).uniform(0, 4, len(a)), 50.0

    def gradient(f, x):
        shifts = 1e-6 * np.eye(x.size).reshape(-1, *x.shape)
        return np.reshape([(f(x + shift) - f(x - shift)) / 2e-6 for shift in shifts], x.shape)

    by_u = gradient(lambda x: objective(a, w, x, v, mu, alpha), u)
    by_v = gradient(lambda x: objective(a, w, u, x, mu, alpha), v)
    new_u, new_v, _ = compiled_step(a, w, u, v, mu, alpha, rho)
    assert new_u == pytest.approx(project_on_simplex(u - by_u / rho), abs=1e-6)
    assert new_v == pytest.approx(project_on_ball(v - by_v / rho, norm(a)), abs=1e-6)


def test_the_theorem_rho_is_the_printed_bound():
    a, mu = np.array([[3.0, 0], [0, 4]]), 0.5
    n, xi = 2, 5 + 4
    printed = n / (2 * mu) * (1 + xi**2 / n + np.sqrt((1 + xi**2 / n) ** 2 + 12 / n * xi**2))
    assert theorem_rho(a, np.ones(2), a[:0], mu) == pytest.approx(printed)


def test_smoothing_is_within_half_of_mu_even_where_the_printed_form_cancels():
    r = np.array([0, 1e-13, 1e-6, 1, 1e7])
    for mu in (1e-12, 0.5):
        assert (huber(r, mu) <= r).all()
        assert (r <= (huber(r, mu) + mu / 2) * (1 + 1e-15)).all()


@pytest.mark.parametrize("scale", [0.01, 1, 1e18])
def test_the_simplex_projection_makes_an_obtuse_angle_with_every_vertex(scale):
    y = np.random.default_rng(0).normal(size=(6, 200)) * scale
    x = project_on_simplex(y)
    assert x.min() >= 0
    assert x.sum(axis=0) == pytest.approx(1)
    assert ((y - x) - np.sum((y - x) * x, axis=0)).max() <= 1e-12 * max(scale, 1)
