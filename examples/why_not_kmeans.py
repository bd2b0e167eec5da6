"""Lesson: why k-means is not the answer.

k-means minimises the sum of *squared* distances, so a point ten times as far away counts a hundred
times as much. A few remote customers can then take a whole centre from the many.
"""

import matplotlib.pyplot as plt
import numpy as np

from mflp_models import Instance, read_instance
from mflp_solvers import compare, solve
from mflp_solvers.report import plot_solution

# Two towns of 40 customers each, three far farms, and two depots to place.
rng = np.random.default_rng(0)
towns = [rng.normal(middle, 0.6, (40, 2)) for middle in [(0, 0), (5, 0)]]
farms = [(20, 6), (21, 4), (22, 7)]
instance = Instance(np.vstack([*towns, farms]), k=2)

means = solve(instance, "kmeans")
medians = solve(instance, "cooper", start=means.centers)
optimum = solve(instance, "exact")

print(f"{'':24}{'distance':>10}{'squared':>10}")
for label, result in [("k-means", means), ("k-means, then medians", medians), ("exact", optimum)]:
    print(f"{label:24}{result.cost:10.1f}{np.sum(result.distances**2):10.1f}")
print(
    "\nk-means wins on squared distance, which is not what a lorry drives:\n"
    f"its customers are {means.cost / optimum.cost - 1:.0%} farther away than they need be.\n"
    "Moving its centres to medians hardly helps, since the groups themselves are wrong.\n"
)

# Real data has its far farms too.
cities = compare(read_instance("us-cities", k=8), methods=["kmeans", "exact"])
print("US cities, weighted by population, with 8 centres:", cities.table(), sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.3), layout="constrained")
plot_solution(left, means, like=optimum)
plot_solution(right, optimum)
figure.savefig("why_not_kmeans.png", dpi=150)
print("\nWrote why_not_kmeans.png")
