"""What one call of a plugin asks for."""

import signal
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from mflp_models.instance import Instance

from ..api import check_parameters, solve
from ..core.options import RunOptions
from ..core.proposal import Progress
from ..core.run import Run
from ..methods.table import DEFAULT_METHOD, find_method
from ..results.result import Result
from .extended.counterpart import restated

_GUESS_METHOD, _GUESS_ITERATIONS = "search", 10


@dataclass(frozen=True, eq=False)
class Request:
    """The options of one call. `method` is None for the plugin's default."""

    method: str | None
    proves: bool
    options: RunOptions
    parameters: Mapping[str, Any]
    warmstart: bool
    log: Callable[[str], None]

    def method_for(self, instance: Instance) -> str:
        """Return the name of the method to run on an instance."""
        # At sites DCA only moves its centres there afterwards, and cannot work on a table.
        heuristic = "search" if instance.at_sites else "dca"
        return self.method or (DEFAULT_METHOD if self.proves else heuristic)

    def check_method(self, instance: Instance) -> None:
        """Refuse parameters that the method does not have, before any work is done."""
        method = find_method(self.method_for(instance))
        if not method.refusal(instance):
            check_parameters(method.name, method.function_for(instance), self.parameters)

    def solve(self, instance: Instance, run: Run, start: Any, *, guess: bool) -> Result:
        """Call the library within the run's time. A `guess` is a short search."""
        options = replace(run.options, time_limit=0.0 if run.stop_reason() else run.remaining())
        method, parameters = self.method_for(instance), self.parameters
        if guess:
            options = replace(options, iterations=_GUESS_ITERATIONS)
            method, parameters = _GUESS_METHOD, {}
        if instance.min_load is not None and find_method(method).refusal(instance):
            instance = restated(instance, min_load=None)  # its solution is then only a start
        self.log(f"{method} on {instance!r}")
        result = solve(
            instance, method, start=start, progress=self.show, **asdict(options), **parameters
        )
        if result.interrupted:
            signal.raise_signal(signal.SIGINT)  # `solve` took it, and the outer run must stop too
        return result

    def show(self, progress: Progress, what: str = "cost") -> None:
        """Log an improvement."""
        shown = self.proves and progress.lower_bound is not None
        bound = f"  bound {progress.lower_bound:.10g}" if shown else ""
        self.log(f"{progress.seconds:8.2f} s  {what} {progress.cost:.10g}{bound}")
