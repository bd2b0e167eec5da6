"""Lesson: how far k-means ends from its own optimum.

k-means is a problem, the least sum of squared distances, and also the name of Lloyd's algorithm for
it. The algorithm stops in a local optimum. With `power=2`, `exact` proves the true one.
"""

import matplotlib.pyplot as plt
import numpy as np

from mflp_models import read_instance
from mflp_solvers import solve

STARTS = 100
squares = read_instance("gaussian200", k=20).replace(power=2)
optimum = solve(squares)

# Under power 2 a cluster's best place is its mean, so `cooper` is Lloyd's algorithm.
costs = np.array([solve(squares, "cooper", seed=seed).cost for seed in range(STARTS)])
excess = costs / optimum.cost - 1

print(f"The least sum of squares is {optimum.cost:.4f}; none is below {optimum.lower_bound:.4f}.")
print(f"One run of Lloyd's algorithm typically ends {np.median(excess):.1%} above it.")
for count in (10, STARTS):
    print(f"The best of {count} runs ends {excess[:count].min():.1%} above it.")
print("Without the bound, nothing would tell you that more restarts are not enough.")

figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.hist(100 * excess, bins=20)
ax.axvline(0, color="black", label="the proven optimum")
ax.set(xlabel="per cent above the optimum", ylabel="runs of Lloyd's algorithm")
ax.legend()
figure.savefig("kmeans_and_its_optimum.png", dpi=150)
print("\nWrote kmeans_and_its_optimum.png")
