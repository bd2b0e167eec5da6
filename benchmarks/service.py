"""`exact` on us-cities: service levels, the most cover, and a supply study."""

import time
from pathlib import Path

import numpy as np
from common import markdown_table, percent

from mflp_models import Instance, read_instance
from mflp_solvers import Result, solve, verify

SITE_COUNT = 600  # the most populous cities
SECONDS_AT_SITES, SECONDS_ANYWHERE = 10, 20
# A share, its radius in km, and the gap that one dual value for the whole tree leaves.
AT_SITES = ((0.84, 500, 0.0014), (0.88, 500, 0.01), (0.98, 800, 0.0014))
TARGET_ANYWHERE = 0.005
STUDY = {
    "suppliers": "Chicago,Houston,Los Angeles",
    "inbound_rate": 0.4,
    "min_load": "8%",
    "capacity": "30%",
    "radius": 800,
    "min_covered": 0.92,
    "unserved_cost": 3000,
}
STUDY_GAP, STUDY_SECONDS = 0.01, 60
HEADER = ["problem", "centres", "mean trip", "covered", "gap", "target", "target reached"]
HEADER += ["solve", "verify"]


def run(data: Path, threads: int, quick: bool) -> dict[str, str]:
    """Solve each case to the default gap or its time limit, and check its certificate."""
    cities = read_instance("us-cities", 8)
    sites = cities.points[np.argsort(-cities.weights, kind="stable")[:SITE_COUNT]]
    cases = [
        (cities.replace(sites=sites, min_covered=share, radius=radius), target)
        for share, radius, target in AT_SITES
    ]
    cases.append((cities.replace(min_covered=0.84, radius=500), TARGET_ANYWHERE))
    cases.append((cities.replace(objective="cover", radius=300), TARGET_ANYWHERE))
    rows = [_row(*case, threads, quick) for case in (cases[::4] if quick else cases)]
    return {"service": markdown_table(HEADER, rows), "service-study": _study(threads, quick)}


def _study(threads: int, quick: bool) -> str:
    """Solve the worked example of docs/supply.md, from several seeds."""
    study, rows = read_instance("us-cities", 6, **STUDY), []
    verify(study, solve(study, iterations=2, threads=threads))  # to compile the kernels
    for seed in range(1 if quick else 3):
        result = solve(study, gap=STUDY_GAP, time_limit=STUDY_SECONDS, seed=seed, threads=threads)
        row = [seed, f"{result.cost / study.weights.sum():.2f} km", percent(result.gap)]
        row += [f"{result.seconds:.1f} s", f"{_checking_seconds(result):.1f} s"]
        row += [f"{STUDY_GAP:.0%} in {STUDY_SECONDS} s", "yes" if result.gap <= STUDY_GAP else "no"]
        print(*row, flush=True)
        rows.append(row)
    return markdown_table(["seed", "mean cost", "gap", "solve", "verify", "target", "met"], rows)


def _checking_seconds(result: Result) -> float:
    began = time.perf_counter()
    verdict = verify(result.instance, result, require_proof=True)
    if not verdict.ok:
        raise AssertionError(f"{result.instance}: {verdict.message}")
    return time.perf_counter() - began


def _row(instance: Instance, target: float, threads: int, quick: bool) -> list[object]:
    verify(instance, solve(instance, iterations=2, threads=threads))  # to compile the kernels
    seconds = SECONDS_AT_SITES if instance.at_sites else SECONDS_ANYWHERE
    result = solve(instance, time_limit=3 if quick else seconds, threads=threads)
    checking, people = _checking_seconds(result), instance.weights.sum()
    is_cover = instance.objective == "cover"
    within = [
        seconds
        for seconds, cost, bound in result.trace
        if bound and cost - bound <= target * (people - bound if is_cover else cost)
    ]
    share = "the most people" if is_cover else f"{instance.min_covered:.0%}"
    row = [
        f"{share} within {instance.radius:g} km",
        f"{SITE_COUNT} sites" if instance.at_sites else "anywhere",
        f"{result.transport_cost / people:.2f} km",
        percent(result.covered / people, 2),
        percent(result.gap),
        percent(target, 2),
        f"{within[0]:.1f} s" if within else "no",
        f"{result.seconds:.1f} s",
        f"{checking:.1f} s",
    ]
    print(*row, flush=True)
    return row
