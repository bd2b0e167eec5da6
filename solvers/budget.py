"""One time limit, shared among runs that follow each other."""

from .options import Options
from .run import Run


class Budget:
    """Gives each run a share of the time left, so what one saves goes to the rest."""

    def __init__(self, time_limit: float | None) -> None:
        # A run's clock, since that stands still while kernels compile.
        self._clock = None if time_limit is None else Run(Options.checked(time_limit))

    def share(self, fraction: float) -> float | None:
        """Return the next run's time limit, or None for the default where none was given."""
        return None if self._clock is None else self._clock.remaining() * fraction
