"""`exact` where the tree decides, and on every reference row, beside an earlier release.

Run as a program, this file answers each line of its input with one measurement. Both releases do
so in turn, so that a change in the machine's speed strikes them alike.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from baseline import Baseline
from common import load_instance, markdown_table, read_references

from mflp_models import Instance
from mflp_solvers import solve, verify

LIMIT = 60.0  # seconds
DEFAULT_GAP = 1e-4
ABSENT = "not run"


class Case(NamedTuple):
    """An instance, and the gap to reach within the limit; none if its proof is timed instead."""

    source: str | int  # a file, or a number of uniform points
    k: int
    target: float | None = None
    seeds: int = 1

    @property
    def name(self) -> str:
        """What the tables call it."""
        is_file = isinstance(self.source, str)
        points = Path(str(self.source)).stem if is_file else f"{self.source:,} uniform points"
        return f"{points}, k = {self.k}"


class Measured(NamedTuple):
    """One solve, and the check of its result."""

    seconds: float
    gap: float
    verify_seconds: float


Release = Callable[[Case, int], Measured]

HARD_CASES = (
    Case("usa13509.tsp", 100),
    Case("pcb3038.tsp", 100, seeds=3),
    Case("usa13509.tsp", 1000, 2e-4),
    Case("pla85900.tsp", 20, 9e-4),
    Case(60_000, 30, 1.8e-3),
    Case(1_000_000, 100, 5e-3),
)
QUICK_CASES = (Case("eil51.tsp", 5), Case(300, 10, 1e-3))


def run(
    data: Path, threads: int, quick: bool = False, baseline: Baseline | None = None
) -> dict[str, str]:
    """Return the tables "trees", "proofs-beside-baseline" and "tiny-proofs"."""
    references = read_references(data)[: 2 if quick else None]
    with ExitStack() as stack:
        releases = [stack.enter_context(_release(None, data, threads))]
        if baseline:
            releases.append(stack.enter_context(_release(baseline, data, threads)))
        hard = [_hard_row(case, releases) for case in (QUICK_CASES if quick else HARD_CASES)]
        cases = [Case(row.instance, row.k, seeds=1 if quick else 3) for row in references]
        ratios = _ratio_table(cases, releases) if baseline else "Not run: it needs `--baseline`."
    header = ["instance", "earlier release", "gap or time", "target", "met", "s", "`verify` s"]
    return {
        "trees": markdown_table(header, hard),
        "proofs-beside-baseline": ratios,
        "tiny-proofs": _tiny_table(threads, 1 if quick else 5),
    }


def _medians(case: Case, releases: list[Release]) -> list[Measured]:
    runs = [[release(case, seed) for release in releases] for seed in range(case.seeds)]
    medians = [Measured(*row) for row in np.median(runs, axis=0).tolist()]
    print(f"trees: {case.name}: {medians}", file=sys.stderr)
    return medians


def _hard_row(case: Case, releases: list[Release]) -> list[str]:
    now, *earlier = _medians(case, releases)
    if case.target is not None:
        target, met = f"{100 * case.target:g}%", "yes" if now.gap <= case.target else "**no**"
    elif earlier:
        third = earlier[0].seconds / 3
        target = f"{third:.1f} s"
        met = "yes" if now.gap <= DEFAULT_GAP and now.seconds <= third else "**no**"
    else:
        target, met = "a third of the time", ABSENT
    times = [f"{now.seconds:.1f}", f"{now.verify_seconds:.1f}"]
    before = _outcome(earlier[0]) if earlier else ABSENT
    return [case.name, before, _outcome(now), target, met, *times]


def _outcome(measured: Measured) -> str:
    is_proved = measured.gap <= DEFAULT_GAP
    return f"proved in {measured.seconds:.1f} s" if is_proved else f"{100 * measured.gap:.2g}%"


def _ratio_table(cases: list[Case], releases: list[Release]) -> str:
    """Sum up the time of each proof as a share of the earlier release's."""
    ratios, checks = {}, {}
    for case in cases:
        now, earlier = _medians(case, releases)
        if now.gap > DEFAULT_GAP:
            raise RuntimeError(f"{case.name} was not proved")
        ratios[case.name] = now.seconds / earlier.seconds
        checks[case.name] = now.verify_seconds / now.seconds
    rows = []
    for name, shares, most in (
        ("solve, now over earlier", ratios, 1.1),
        ("`verify` over solve", checks, 1.0),
    ):
        worst = max(shares, key=shares.__getitem__)
        missed = sum(share > most for share in shares.values())
        spread = [f"{summary(shares.values()):.2f}" for summary in (min, geometric_mean, max)]
        rows.append([name, *spread, worst, most, f"{missed} of {len(shares)}"])
    header = ["ratio of times", "least", "geometric mean", "most", "worst row", "target", "missed"]
    return markdown_table(header, rows)


def _tiny_table(threads: int, seeds: int) -> str:
    """Tabulate the longest proof of a dozen points, over kinds of points and every k."""
    _warm_up(threads)
    rows = []
    for name, (draw, metric) in tiny_kinds().items():
        print(f"trees: {name}", file=sys.stderr)
        runs = []
        for seed in range(seeds):
            points = draw(np.random.default_rng(seed))
            for k in range(1, len(points)):
                runs.append(_measure(Instance(points, k, metric=metric), seed, threads))
        proved = sum(each.gap <= DEFAULT_GAP for each in runs)
        seconds = [each.seconds for each in runs]
        times = [median(seconds), max(seconds), max(each.verify_seconds for each in runs)]
        rows.append([name, f"{proved} of {len(runs)}", *(f"{each:.2f}" for each in times)])
    return markdown_table(["points", "proved", "median s", "longest s", "longest `verify` s"], rows)


def tiny_kinds() -> dict[str, tuple[Callable[[np.random.Generator], np.ndarray], str]]:
    """Return how to draw each kind of tiny instance, and its metric."""

    def clusters(rng: np.random.Generator, size: float) -> np.ndarray:
        return (rng.uniform(-80, 80, (4, 1, 2)) + size * rng.normal(size=(4, 3, 2))).reshape(-1, 2)

    flat, globe = "euclidean", "great-circle"
    return {
        "12, nearly repeated": (lambda rng: clusters(rng, 1e-9), flat),
        "12, in metre-sized clusters on the globe": (lambda rng: clusters(rng, 1e-5), globe),
        "12, all over the globe": (lambda rng: rng.uniform([-180, -90], [180, 90], (12, 2)), globe),
        "12 on a grid": (lambda rng: np.indices((3, 4)).reshape(2, -1).T, flat),
        "10 in 7 dimensions": (lambda rng: rng.normal(size=(10, 7)), flat),
        "12 in 100 dimensions": (lambda rng: rng.normal(size=(12, 100)), flat),
    }


@contextmanager
def _release(baseline: Baseline | None, data: Path, threads: int) -> Iterator[Release]:
    """Start this file as a program, under the earlier release or under this one."""
    with subprocess.Popen(
        [baseline.python if baseline else sys.executable, __file__, data, str(threads)],
        env=baseline.environment if baseline else None,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        requests, answers = process.stdin, process.stdout
        assert requests is not None and answers is not None

        def measure(case: Case, seed: int) -> Measured:
            # The earlier release's checks are not reported, and would take minutes.
            print(json.dumps([case.source, case.k, seed, not baseline]), file=requests, flush=True)
            if not (answer := answers.readline()):
                raise RuntimeError(f"the measurement of {case.name} failed")
            return Measured(*json.loads(answer))

        measure(Case("paper14", 2), 0)  # so that its start overlaps no measurement
        yield measure


def _measure(instance: Instance, seed: int, threads: int, check: bool = True) -> Measured:
    result = solve(instance, seed=seed, threads=threads, time_limit=LIMIT)
    began = time.perf_counter()
    if check and not (verdict := verify(instance, result)).ok:
        raise RuntimeError(f"{instance}: {verdict.message}")
    return Measured(result.seconds, result.gap, time.perf_counter() - began)


def _warm_up(threads: int) -> None:
    """Load the kernels, so that no check is timed on compiling."""
    for dimension in (2, 4):
        _measure(Instance(np.random.default_rng(0).random((40, dimension)), 3), 0, threads)


def _serve(data: Path, threads: int) -> None:
    _warm_up(threads)
    for line in sys.stdin:
        source, k, seed, check = json.loads(line)
        if isinstance(source, str):
            instance = load_instance(data, source, k)
        else:
            instance = Instance(np.random.default_rng(0).random((source, 2)), k)
        print(json.dumps(_measure(instance, seed, threads, check)), flush=True)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
