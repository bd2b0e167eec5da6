"""One run's clock, stop signal, threads and progress."""

import copy
import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from numba.core import event

from mflp_models.geometry import Floats, Indices

from .options import RunOptions
from .proposal import Progress, StopReason

logger = logging.getLogger("mflp")

Item = TypeVar("Item")
Value = TypeVar("Value")


class _CompileClock(event.Listener):
    """Adds up the time that Numba compiles or loads kernels, which no limit or time counts."""

    def __init__(self) -> None:
        self.finished = 0.0
        self.depth = 0
        self.since = 0.0
        self.lock = threading.Lock()

    def on_start(self, _: Any) -> None:
        with self.lock:
            if self.depth == 0:
                self.since = time.perf_counter()
            self.depth += 1

    def on_end(self, _: Any) -> None:
        with self.lock:
            if self.depth == 1:
                self.finished += time.perf_counter() - self.since
            self.depth = max(self.depth - 1, 0)

    def now(self) -> float:
        """Return a clock that stands still meanwhile."""
        with self.lock:
            return (self.since if self.depth else time.perf_counter()) - self.finished


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            logger.info("Compiling the numerical kernels; later runs load them from a cache.")

    def on_end(self, _: Any) -> None:
        pass


_clock = _CompileClock()
event.register("numba:compiler_lock", _clock)
event.register("numba:compile", _CompileNotice())


@dataclass
class _Shared:
    """What a run and its parts have in common."""

    listener: Callable[[Progress], None] | None
    began: float = field(default_factory=_clock.now)
    interrupted: bool = False
    trace: list[Progress] = field(default_factory=list)
    workers: ThreadPoolExecutor | None = None
    resumed: tuple[Any, Mapping[str, Any]] | None = None  # an instance and a certificate for it


class Run:
    """What a method needs besides the problem.

    A method asks `stop_reason()` every few tenths of a second at the most, and then returns the
    best it has. `start` holds k centres in the input's units, existing ones first, or is None.
    With sites, `start_sites` holds their indices.
    """

    def __init__(
        self,
        options: RunOptions,
        start: Floats | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.options = options
        self.start = start
        self.start_sites: Indices | None = None
        self._shared = _Shared(progress)
        self._deadline = options.time_limit
        self._silent = False

    def part(
        self,
        *,
        share: float = 1.0,
        reserve: float = 0.0,
        start: Floats | None = None,
        start_sites: Indices | None = None,
        silent: bool = False,
        **changes: Any,
    ) -> "Run":
        """Return a run for one stage, with some options changed.

        It gets a `share` of the time that is left after `reserve` seconds are set aside.
        """
        part = copy.copy(self)
        part.options = replace(self.options, **changes)
        part.start, part.start_sites = start, start_sites
        part._deadline = self.elapsed() + share * max(0.0, self.remaining() - reserve)
        part._silent = silent or self._silent
        return part

    def resume_from(self, instance: Any, certificate: Mapping[str, Any] | None) -> None:
        """Offer a checked certificate to whatever goes on to prove that very instance."""
        self._shared.resumed = None if certificate is None else (instance, certificate)

    def stored_certificate(self, instance: Any, kind: str) -> Mapping[str, Any] | None:
        """Return the certificate to go on from, if it is of this kind and for this instance."""
        owner, certificate = self._shared.resumed or (None, {})
        fits = owner is instance and certificate["kind"] == kind
        return certificate if fits and certificate.get("projection") is None else None

    def elapsed(self) -> float:
        """Return the seconds since the whole run began."""
        return _clock.now() - self._shared.began

    def remaining(self) -> float:
        """Return the seconds left, which may be infinite."""
        return max(0.0, self._deadline - self.elapsed())

    def stop_reason(self) -> StopReason | None:
        """Return why the run must stop now, or None to go on."""
        if self._shared.interrupted:
            return "interrupted"
        return "time_limit" if self.remaining() == 0 else None

    @property
    def trace(self) -> tuple[Progress, ...]:
        """The best cost and bound at each improvement."""
        return tuple(self._shared.trace)

    def report(self, cost: float = math.inf, lower_bound: float | None = None) -> None:
        """Record a true cost reached or a bound proved, in the input's units."""
        if self._silent:
            return
        trace = self._shared.trace
        last = trace[-1] if trace else Progress(0.0, math.inf, None)
        bounds = [float(bound) for bound in (lower_bound, last.lower_bound) if bound is not None]
        best = Progress(self.elapsed(), min(float(cost), last.cost), max(bounds, default=None))
        if best[1:] != last[1:] and math.isfinite(best.cost):
            trace.append(best)
            if self._shared.listener:
                self._shared.listener(best)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Apply `function` on the run's threads, keeping the order. Calls must not nest.

        The items must not depend on the thread count, so that the answer does not either.
        """
        items = list(items)
        if self._shared.workers is None or self.options.threads == 1 or len(items) < 2:
            return [function(item) for item in items]
        return list(self._shared.workers.map(function, items))

    @contextmanager
    def active(self) -> Iterator["Run"]:
        """Start the threads, and turn a first Ctrl-C into a request to stop."""
        with ExitStack() as stack:
            self._shared.workers = stack.enter_context(ThreadPoolExecutor(self.options.threads))
            in_main_thread = threading.current_thread() is threading.main_thread()
            previous = signal.getsignal(signal.SIGINT)
            if in_main_thread and callable(previous):
                signal.signal(signal.SIGINT, self._interrupt)
                stack.callback(signal.signal, signal.SIGINT, previous)
            yield self

    def _interrupt(self, *_: Any) -> None:
        if self._shared.interrupted:
            raise KeyboardInterrupt
        self._shared.interrupted = True
