"""The DCA run that the slider plays."""

from dataclasses import dataclass

import numpy as np

from mflp_models.geometry import Floats, Indices
from mflp_models.instance import Instance
from mflp_models.solution import Solution

from ..api import keywords, solve
from ..methods.heuristics.starts import sample_points
from ..methods.table import METHODS
from ..outside import method_of
from ..results.result import Result
from .wording import number

MOST_POINTS = 4_000
_METHOD = "dca"  # whose steps the slider is for
_MOST_SHARES = 100_000  # k × n, for each step that DCA keeps
_MOST_CENTERS = 100  # with more, each would serve too few of the sample to be worth watching
_SECONDS = 5.0  # a safeguard; a descent of the sizes above takes far less


@dataclass(frozen=True)
class PlayedRun:
    """A result with a history, and a sentence on where it comes from."""

    result: Result
    origin: str
    is_sample: bool = False


def find_descent(shown: Result, count: int = 1) -> PlayedRun | None:
    """Return the steps of a DCA run, or else of a new one on the result's instance.

    It is one of `count` on the page, which together may take twice as long as one alone.
    """
    seconds, instance = _SECONDS * min(1, 2 / count), shown.instance
    if played := shown if shown.history else _repeated(shown, seconds):
        return PlayedRun(played, f"These are the steps of the {shown.method} run above.")
    sample = _small_enough(instance)
    if sample is None or METHODS[_METHOD].refusal(sample):
        return None
    seed = shown.options["seed"]
    result = solve(
        sample, _METHOD, history=True, time_limit=seconds, restarts=1, seed=seed, threads=1
    )
    if result.interrupted:
        raise KeyboardInterrupt
    if not result.history or not result.has_solution:
        return None
    origin = f"This is one descent of {_METHOD}, run for this page"
    if has_steps(shown) and method_of(shown) != _METHOD:
        origin = f"The steps of {shown.method} were not kept (history=True). {origin}"
    if sample.n < instance.n:
        origin += f" on a weighted sample of {sample.n:,} of the {instance.n:,} points"
    if sample.most_centers < instance.most_centers:
        origin += f" with {sample.most_centers:,} centres in place of {instance.most_centers:,}"
    origin += ", so its cost need not match the one above."
    if is_sample := sample.n < instance.n:
        whole = Solution.from_centers(instance.replace(k=result.k), result.history[-1].centers).cost
        origin += (
            " The costs shown are the sample's, and may lie below the lower bound; "
            f"on all the points, the last centres cost {number(whole)}."
        )
    if result.stop_reason != "converged":
        origin += " It was stopped before it had converged."
    return PlayedRun(result, origin, is_sample)


def has_steps(result: Result) -> bool:
    """Tell whether a solution comes from a method that can record its steps."""
    method = method_of(result)
    if not result.has_solution or method not in METHODS or METHODS[method].lack(result.instance):
        return False
    return "history" in keywords(METHODS[method].function_for(result.instance))


def sample_rows(weights: Floats, count: int) -> tuple[Indices, Floats]:
    """Return at most `count` rows, always the same, and weights that let them stand for all."""
    return sample_points(weights, count, np.random.default_rng(0))


def _repeated(result: Result, seconds: float) -> Result | None:
    """Run a short DCA run again to record its steps, if that ends on the very same centres."""
    instance, method = result.instance, method_of(result)
    if (
        not has_steps(result)
        or result.stop_reason not in ("converged", "iteration_limit")
        or instance.n * instance.most_centers > _MOST_SHARES
    ):
        return None
    options = {**result.options, "method": method}
    options |= {"history": True, "time_limit": seconds, "threads": 1}
    again = solve(instance, start=result.start, **options)
    if again.interrupted:
        raise KeyboardInterrupt
    return again if again.history and np.array_equal(again.centers, result.centers) else None


def _small_enough(instance: Instance) -> Instance | None:
    """Return a sample, or None if one is needed but would not keep the constraints' meaning."""
    if instance.family != "plain":
        small = instance.n <= MOST_POINTS and instance.n * instance.most_centers <= _MOST_SHARES
        return instance if small else None
    k = min(instance.most_centers, len(instance.existing) + _MOST_CENTERS)
    count = max(min(MOST_POINTS, _MOST_SHARES // k), 2 * (k - len(instance.existing)))
    rows, weights = sample_rows(instance.weights, count)
    names = instance.names and [instance.names[row] for row in rows]
    return Instance(
        instance.points[rows],
        k,
        weights,
        existing=instance.existing,
        metric=instance.metric,
        unit=instance.unit,
        names=names,
        axes=instance.axes,
    )
