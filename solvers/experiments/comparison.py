"""Run several methods on one instance, and measure them all against the best bound."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from numba.core.registry import cpu_target

from mflp_models.distances import TOLERANCE
from mflp_models.errors import BadArgument, InputError
from mflp_models.instance import Instance

from ..api import keywords, solve
from ..core.text import Table, as_html, as_text, format_bound, format_gap, format_number
from ..methods.table import METHODS, find_method
from ..results.problem_line import describe_instance
from ..results.record import instance_record, plain
from ..results.result import Result
from ..results.summaries import describe_constraints, describe_failure, describe_start, method_table
from .time_shares import TimeShares

logger = logging.getLogger("mflp")

# Unless it is asked for, a slow method gets a turn short enough for a quick first look.
_SHORT_TURN = 2.5
_CUT_SHORT = f"It had {_SHORT_TURN:g} s; name it or give a time limit to let it run longer."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The results of several methods, which all carry the best bound.

    Attributes:
        instance: the problem.
        results: one for each method that ran, in the order asked for.
        skipped: why each other method did not run.
        bounds: each proving method's own bound.
        spare_proof: where the best bound has no certificate, the best that has one: its
            `method`, `lower_bound`, `bound_source` and `certificate`.
        interrupted: whether Ctrl-C cut the comparison short.
        best, lower_bound, bound_method: the result of least cost, the best bound, and its prover.

    Example:
        >>> comparison = compare(Instance([0, 1, 10, 12], k=2), ["cooper", "exact"])
        >>> comparison["cooper"].status, comparison.bound_method
        ('optimal', 'exact')
    """

    instance: Instance
    results: tuple[Result, ...]
    skipped: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, float] = field(default_factory=dict)
    spare_proof: Mapping[str, Any] | None = None
    interrupted: bool = False

    @property
    def best(self) -> Result:
        """The result of least cost."""
        return min(self.results, key=lambda result: result.cost)

    @property
    def lower_bound(self) -> float | None:
        """The best bound, or None if no method proved one."""
        return self.best.lower_bound

    @property
    def bound_method(self) -> str | None:
        """The method that proved the best bound."""
        return _prover(self.bounds)

    def __getitem__(self, method: str) -> Result:
        return {result.method: result for result in self.results}[method]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `mflp compare --json` prints."""
        summary = {
            "format_version": self.instance.format_version,
            "kind": "comparison",
            "k": self.instance.k,
            "best_method": self.best.method,
            "lower_bound": self.lower_bound,
            "bound_method": self.bound_method,
            "bounds": self.bounds,
            "start_cost": self.best.start_cost,
            "start_gap": self.best.start_gap,
            "skipped": self.skipped,
            "interrupted": self.interrupted,
            "instance": instance_record(self.instance),
        }
        return plain(summary) | {
            "results": [result.to_dict() for result in self.results],
            "spare_proof": self.spare_proof
            and {**self.spare_proof, "lower_bound": plain(self.spare_proof["lower_bound"])},
        }

    def table(self) -> Table:
        """Return each method's cost, the best bound, the gap and the time."""
        return method_table(self.results)

    def __str__(self) -> str:
        return as_text(describe_instance(self.instance), self.table(), self._remarks())

    def __repr__(self) -> str:
        methods = [result.method for result in self.results]
        return f"Comparison({self.instance!r}, methods={methods}, lower_bound={self.lower_bound!r})"

    def _repr_html_(self) -> str:
        return as_html(describe_instance(self.instance), self.table(), self._remarks())

    def _verdict(self) -> str:
        best = self.best
        if best.status == "infeasible":
            proved = f"The method {self.bound_method} proved that the problem is infeasible."
            return f"{proved} {describe_failure(best)}"
        if not best.has_solution:
            return describe_failure(best)
        verdict = "no method here proved a bound"
        if best.gap is not None:
            claim = f"the optimum is at most {format_gap(best.gap)} lower"
            verdict = f"{self.bound_method} proved that {claim if best.gap else 'it is optimal'}"
        return f"The best cost is {format_number(best.cost)}; {verdict}."

    def _remarks(self) -> list[str]:
        best = self.best
        lines = [self._verdict()]
        lines += [
            f"On its own, {method} proved a bound of {format_bound(bound, best.cost)}."
            for method, bound in self.bounds.items()
            if bound != self.bounds[self.bound_method or method]
        ]
        lines += describe_constraints(best)
        if best.start_cost is not None:
            lines.append(describe_start(best))
        return lines + method_notes(self)


def method_notes(comparison: Comparison) -> list[str]:
    """Return the methods' notes, then why any method was skipped."""
    lines = note_lines({result.method: result for result in comparison})
    return lines + [f"Skipped {name}: {reason}." for name, reason in comparison.skipped.items()]


def note_lines(results: Mapping[str, Result]) -> list[str]:
    """Return each distinct note once, with the labels of the results that have it."""
    labels: dict[str, list[str]] = {}
    for label, result in results.items():
        for note in result.notes:
            labels.setdefault(note, []).append(label)
    return [f"Note ({', '.join(owners)}): {note}" for note, owners in labels.items()]


def compare(
    instance: Instance,
    methods: str | Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    **options: Any,
) -> Comparison:
    """Solve the instance with each method.

    Args:
        instance: the points and k.
        methods: names, in a list or separated by commas; all methods by default.
        time_limit: seconds for the whole comparison. Half is kept for `exact`, and what one
            method saves goes to the rest. By default each has the limit of `solve`.
        options: as for `solve`. A method's own parameter goes to every method that has it.

    A method that refuses the instance is skipped. `mip` runs last, and unless it is named it
    gets only the time that the others leave, or a short turn. Ctrl-C returns what is done.

    Raises:
        InputError: if an argument cannot be used, or if every method refuses.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"compare needs an Instance, not {type(instance).__name__}")
    # This imports the methods, which as in `solve` is not on the clock.
    requests = _requests(instance, method_names(methods), options)
    budget = TimeShares(time_limit)
    done: dict[str, Result] = {}
    skipped: dict[str, str] = {}
    interrupted = False
    try:
        for name, turn in _turns(instance, requests, budget, named=methods is not None):
            if isinstance(turn, str):
                skipped[name] = turn
                continue
            done[name] = turn
            if interrupted := turn.interrupted:
                break
    except KeyboardInterrupt:
        if not done:
            raise
        interrupted = True
    if not done:
        raise InputError(next(iter(skipped.values())))
    skipped |= {name: "interrupted" for name in requests if name not in done | skipped}
    results = tuple(done[name] for name in requests if name in done)
    return _share_best_bound(Comparison(instance, results, skipped, interrupted=interrupted))


def method_names(methods: str | Iterable[str] | None) -> list[str]:
    if methods is None:
        return list(METHODS)
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",") if name.strip()]
    names = [find_method(name).name for name in methods] if isinstance(methods, Iterable) else []
    if not names:
        raise BadArgument("methods", f"must name at least one of {', '.join(METHODS)}")
    return list(dict.fromkeys(names))


def _requests(
    instance: Instance, names: list[str], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Give each method the common options, and those parameters that are its own."""
    common = keywords(solve)
    requests: dict[str, dict[str, Any]] = {name: {} for name in names}
    taking = [name for name in names if not METHODS[name].refusal(instance)]
    own = {name: keywords(METHODS[name].load(instance.family)) for name in taking}
    for option, value in options.items():
        takers = [name for name in names if option in common or option in own.get(name, ())]
        if not takers:
            raise InputError(f"none of the methods {', '.join(names)} has an option {option!r}")
        for name in takers:
            requests[name][option] = value
    return requests


def _turns(
    instance: Instance,
    requests: Mapping[str, Mapping[str, Any]],
    budget: TimeShares,
    named: bool,
) -> Iterator[tuple[str, Result | str]]:
    """Run the methods one by one, and yield each one's result or why there is none."""
    refusals = {name: METHODS[name].refusal(instance) for name in requests}
    yield from ((name, refusal) for name, refusal in refusals.items() if refusal)
    taking = [name for name in requests if not refusals[name]]
    queue = sorted(taking, key=lambda name: (METHODS[name].slow, METHODS[name].certified))
    sharing = [name for name in queue if not METHODS[name].slow or named]
    # Every gap rests on the certified bound, so its method gets half of the time.
    parts = [max(1, len(sharing) - 1) if METHODS[name].certified else 1 for name in sharing]
    # Numba sets itself up on first use, which would count against whichever method came first.
    cpu_target.target_context.refresh()
    for place, name in enumerate(queue):
        logger.debug("Running %s", name, extra={"stage": name})
        is_extra = name not in sharing
        seconds = budget.share(1 if is_extra else parts[place] / sum(parts[place:]))
        short_turn = is_extra and seconds is None
        if is_extra and seconds == 0:
            yield name, "the other methods used all the time"
            continue
        try:
            limit = _SHORT_TURN if short_turn else seconds
            result = solve(instance, name, time_limit=limit, **requests[name])
        except InputError as refusal:
            if requests[name].keys() - keywords(solve):
                raise  # A parameter out of range is the caller's mistake, not a reason to skip.
            yield name, str(refusal)
            continue
        if short_turn and result.stop_reason == "time_limit":
            result = replace(result, notes=(*result.notes, _CUT_SHORT))
        yield name, result


def _prover(bounds: Mapping[str, float]) -> str | None:
    # At a tie, a bound with a certificate is worth more.
    certified = {name for name, method in METHODS.items() if method.certified}
    return max(bounds, key=lambda name: (bounds[name], name in certified, name), default=None)


def _share_best_bound(comparison: Comparison) -> Comparison:
    """Measure every result against the best bound. Only who proved it keeps a certificate."""
    least = comparison.best.cost
    results = {result.method: _unless_refuted(result, least) for result in comparison.results}
    bounds = {
        name: min(result.lower_bound, least)
        for name, result in results.items()
        if result.lower_bound is not None
    }
    # Whichever method is best, its cost can then be set against the one without constraints.
    free = next((one.unconstrained for one in results.values() if one.unconstrained), None)
    for name, result in results.items():
        results[name] = replace(result, unconstrained=free) if result.has_solution else result
    shared = dict(results)
    spare_proof = None
    if (prover := _prover(bounds)) is not None:
        source = f"{prover}: {results[prover].bound_source}"
        for name, result in results.items():
            if bounds.get(name) != bounds[prover]:
                result = replace(result, bound_source=source, bound_method=prover, certificate=None)
            shared[name] = replace(
                result, lower_bound=bounds[prover], reason=results[prover].reason
            )
        spare = _prover({name: bounds[name] for name in bounds if results[name].certificate})
        if spare not in (None, prover):
            spare_proof = {
                "method": spare,
                "lower_bound": bounds[spare],
                "bound_source": results[spare].bound_source,
                "certificate": results[spare].certificate,
            }
    return replace(
        comparison, results=tuple(shared.values()), bounds=bounds, spare_proof=spare_proof
    )


def _unless_refuted(result: Result, least_cost: float) -> Result:
    """Drop a bound that another method's solution shows to be wrong, and say so."""
    if result.lower_bound is None or result.lower_bound <= least_cost * (1 + TOLERANCE):
        return result
    note = (
        f"Its bound {result.lower_bound!r} is above the cost {least_cost!r} of a solution, "
        "so it is wrong and was dropped. Please report this."
    )
    return replace(
        result,
        lower_bound=None,
        bound_source=None,
        certificate=None,
        reason=None,
        notes=(*result.notes, note),
    )
