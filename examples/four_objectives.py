"""Lesson: "best" depends on what is measured.

The same villages and the same number of centres, solved for the mean distance, its square, the
cover and the longest trip. Each plan is proved best by its own measure, and judged by all four.
"""

import matplotlib.pyplot as plt

from mflp_models import read_instance, total_cost
from mflp_solvers import solve
from mflp_solvers.report import plot_solution

RADIUS = 8
villages = read_instance("villages", k=4)
problems = {
    "mean distance": villages,
    "mean square": villages.replace(power=2),
    "not covered": villages.replace(objective="cover", radius=RADIUS),
    "longest trip": villages.replace(objective="longest"),
}
plans = {name: solve(problem) for name, problem in problems.items()}

demand = villages.weights.sum()
units = [demand, demand, demand / 100, 1]
measured = {
    name: [total_cost(problem, plan.centers) for problem in problems.values()]
    for name, plan in plans.items()
}
print(f"{'solved for':16}", *(f"{name:>14}" for name in problems), sep="")
for name, costs in measured.items():
    print(
        f"{name:16}", *(f"{c / unit:14.2f}" for c, unit in zip(costs, units, strict=True)), sep=""
    )
print(
    f'\n"not covered" is the per cent of demand that is further than {RADIUS} from its centre.\n'
    "The least of each column is on the diagonal. Squares pull centres towards remote villages,\n"
    "the longest trip looks only at those, and cover gives up on them."
)

figure, panels = plt.subplots(2, 2, figsize=(10, 9), layout="constrained")
for panel, (name, plan) in zip(panels.flat, plans.items(), strict=True):
    plot_solution(panel, plan, like=plans["mean distance"]).set_title(f"least: {name}")
figure.savefig("four_objectives.png", dpi=150)
print("\nWrote four_objectives.png")
