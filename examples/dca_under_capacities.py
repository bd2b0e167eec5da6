"""Lesson: DCA under capacities, against the proven optimum.

A full centre charges a price, and each point goes to the least distance plus price. That keeps
every step of DCA within the capacities. It does not tell DCA how many centres each town should
get, and a descent can seldom change that. Only a bound shows whether it chose well.
"""

import matplotlib.pyplot as plt
import numpy as np

from mflp_models import Instance
from mflp_solvers import solve
from mflp_solvers.report import plot_solution

# A city, a town and three villages. Five depots can each serve 8 of the 36 customers.
rng = np.random.default_rng(2)
places = {(0, 0): 17, (9, 1): 9, (3, 8): 4, (12, 8): 3, (6, -6): 3}
points = np.vstack([rng.normal(middle, 0.8, (size, 2)) for middle, size in places.items()])
instance = Instance(points, k=5, capacity=8)

free = solve(instance.replace(capacity=None), "exact")
optimum = solve(instance, "exact")
print(
    f"Without capacities the optimum is {free.cost:.2f}, "
    f"but one depot serves {free.loads.max():.0f} customers.\n"
    f"With them it is {optimum.cost:.2f}, proved to within {optimum.tolerance:.2%}.\n"
)

# Each descent ends where no step helps. That many of them agree proves nothing.
descents = [solve(instance, "dca", restarts=1, seed=seed) for seed in range(6)]
worst = max(descents, key=lambda descent: descent.cost)
print(f"{'seed':>4}{'cost of dca':>14}{'above the optimum':>20}")
for descent in descents:
    excess = descent.cost / optimum.cost - 1
    print(f"{descent.options['seed']:4}{descent.cost:14.2f}{excess:z20.1%}")

# The nearest depot no longer serves everyone.
distances = np.linalg.norm(points[:, None] - optimum.centers, axis=2)
passing = np.count_nonzero(distances.argmin(axis=1) != optimum.assignment)
print(f"\nAt the optimum, {passing} customers pass a nearer depot that is full.")

# A price is also what one more place at that depot would save, if no depot moved.
dearest = optimum.prices.argmax()
larger = 8 + (np.arange(5) == dearest)
held = solve(instance.replace(existing=optimum.centers, capacity=larger), "cooper")
print(
    f"Depot {dearest} has the highest price, {optimum.prices[dearest]:.3f}. "
    f"Giving it one more place saves {optimum.cost - held.cost:.3f}."
)

figure, axes = plt.subplots(1, 3, figsize=(13, 4.6), layout="constrained")
panels = {"no capacities": free, "the worst descent of dca": worst, "the optimum": optimum}
for ax, (title, result) in zip(axes, panels.items(), strict=True):
    plot_solution(ax, result, like=optimum)
    ax.set_title(f"{title}: {result.cost:.2f}")
figure.savefig("dca_under_capacities.png", dpi=150)
print("\nWrote dca_under_capacities.png")
