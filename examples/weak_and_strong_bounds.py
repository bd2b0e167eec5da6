"""Lesson: why the big-M bound is weak and the Lagrangian one strong.

Both relax the same problem. What matters is what each relaxation lets a solution get away with.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

from mflp_models import mip_model, read_instance
from mflp_solvers import solve

instance = read_instance("paper14", k=2)
points, k = instance.points, instance.k
optimum = solve(instance, "exact")
print(f"The best cost is {optimum.cost:.4f}.\n")

# Big-M says: distance[j] ≥ ‖centre i − point j‖ − M·(1 − U[i, j]). Let U be fractional.
model = mip_model(instance, margin=0)
pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
pyo.SolverFactory("highs").solve(model)
big_m_bound = pyo.value(model.objective)
shares = np.array([[model.U[i, j].value for j in model.points] for i in model.centers])
print(
    f"The big-M bound is {big_m_bound:z.4f}. No point gives more than {shares.max():.0%} of itself "
    "to a centre,\nand what is left of M cancels its whole distance.\n"
)

# Lagrange instead lets point j offer a price λ[j] for being served. A centre at x takes the offers
# that exceed its distance and earns g(x) = Σ max(0, λ[j] − ‖x − point j‖). No k centres can earn
# more than k · max g, so every solution costs at least Σ λ − k · max g.
x, y = np.meshgrid(np.linspace(-1, 10, 551), np.linspace(0, 5, 251))
distances = np.hypot(x[..., None] - points[:, 0], y[..., None] - points[:, 1])


def earnings(prices):
    return np.maximum(0, prices - distances).sum(axis=-1)


def bound(prices):
    """Read max g from the grid. That illustrates the bound; `exact` proves it over all of space."""
    return prices.sum() - k * earnings(prices).max()


flat_prices = np.full(instance.n, 2.5)
best_prices = np.array(optimum.certificate["tree"]["multipliers"])
print(
    f"The Lagrangian bound is {bound(flat_prices):.4f} if every price is 2.5,\n"
    f"and {bound(best_prices):.4f} with the prices from exact, which proves "
    f"{optimum.lower_bound:.4f}.\nA centre may still serve any points, but it pays their distances "
    "in full, from one place."
)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.2), layout="constrained", sharey=True)
for point, share in zip(points, shares.T, strict=True):
    left.pie(share.clip(0), center=point, radius=0.3, colors=["C0", "C1"], frame=True)
relaxed = np.array([[model.V[i, c].value for c in model.axes] for i in model.centers])
left.plot(*relaxed.T, "k*", ms=14)
left.set_title(f"Big-M: split points pay nothing. Bound {big_m_bound:z.2f}")
shading = right.contourf(x, y, earnings(best_prices), levels=14, cmap="Blues")
figure.colorbar(shading, label="a centre's earnings g", shrink=0.7)
right.plot(*points.T, "o", color="C1")
right.plot(*optimum.centers.T, "w*", ms=14)
right.set_title(f"Lagrange: g peaks at the optimal centres. Bound {optimum.lower_bound:.2f}")
for ax in (left, right):
    ax.set(xlim=(-1, 10), ylim=(0, 5), aspect="equal")
figure.savefig("weak_and_strong_bounds.png", dpi=150)
print("\nWrote weak_and_strong_bounds.png")
