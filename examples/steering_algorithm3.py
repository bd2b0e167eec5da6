"""Lesson: how μ, α and ρ steer Algorithm 3, and how it fails on the wrong scale.

The paper sets μ = 0.5, α = 30 and ρ = 30. Each experiment varies one thing, from one poor start.
"""

import matplotlib.pyplot as plt
import numpy as np

from mflp_models import Instance, read_instance
from mflp_solvers import solve

instance = read_instance("gaussian200", k=3)
points, start = instance.points, instance.points[:3]
figure, axes = plt.subplot_mosaic([["ρ", "α"], ["μ", "scale"]], figsize=(11, 7), layout="tight")


def algorithm3(**constants):
    return solve(instance, "dca-paper", start=start, history=True, **constants)


print("ρ is one over the step length. Too small, it overshoots; Theorem 4.3's is safe, and crawls.")
by_rho = {rho: algorithm3(rho=rho) for rho in (10, 30, 100, "theorem")}
for rho, result in by_rho.items():
    costs = [step.cost for step in result.history]
    rises = np.sum(np.diff(costs) > 1e-4 * result.cost)
    print(f"  ρ = {rho:<8} cost {costs[0]:.1f} -> {costs[-1]:.1f}, rising in {rises} steps")
    axes["ρ"].plot(costs, label=f"ρ = {rho}")
axes["ρ"].set(title="ρ sets the step length", xlabel="step", ylabel="cost")

print("\nα penalises sharing a point. Small, it leaves points shared; large, none changes centre.")
shared, moved = {}, {}
for alpha in (0.1, 1, 30):
    shares = np.array([step.shares for step in algorithm3(alpha=alpha).history])
    shared[alpha] = np.sum(shares.max(axis=1) < 0.99, axis=1)
    moved[alpha] = np.sum(shares[-1].argmax(axis=0) != shares[0].argmax(axis=0))
    print(
        f"  α = {alpha:<4} {shared[alpha][-1]:3} points end shared, {moved[alpha]} changed centre"
    )
    axes["α"].plot(shared[alpha], label=f"α = {alpha}")
axes["α"].set(title="α decides how freely points move", xlabel="step", ylabel="points shared")

print("\nμ turns distances below it into squares. Held large, it gives means, as k-means does.")
off_mean = {}
for mu in (10, 3, 1, 0.5, 0.1):
    last = algorithm3(mu=mu, mu_final=0.9 * mu, inner_steps=400, rho=100).history[-1]
    means = last.shares @ points / last.shares.sum(axis=1, keepdims=True)
    off_mean[mu] = np.linalg.norm(last.centers - means, axis=1).mean()
    print(f"  μ = {mu:<4} a centre ends {off_mean[mu]:.4f} from the mean of its points")
axes["μ"].semilogx(list(off_mean), list(off_mean.values()), "o-", label="μ held fixed")
axes["μ"].set(title="μ leads from medians to means", xlabel="μ", ylabel="centre to mean")

print("\nAll three have units. Here is the same map in other units, as cost over the optimum:")
optimum = solve(instance).cost
excess = {"dca-paper": {}, "dca": {}}
for scale in (0.01, 0.1, 1, 10, 100, 1000):
    for method, row in excess.items():
        result = solve(Instance(scale * points, k=3), method, start=scale * start)
        row[scale] = result.cost / scale / optimum
    print(f"  × {scale:<5}", *(f"{method} {row[scale]:6.3f}  " for method, row in excess.items()))
print("dca takes its constants from the data, so the unit does not matter to it.")
for method, row in excess.items():
    axes["scale"].loglog(list(row), list(row.values()), "o-", label=method)
axes["scale"].set(title="Fixed constants suit one scale", xlabel="scale", ylabel="cost / optimum")

for ax in axes.values():
    ax.legend()
figure.savefig("steering_algorithm3.png", dpi=150)
print("\nWrote steering_algorithm3.png")
