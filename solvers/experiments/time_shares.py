"""One time limit, shared among runs that follow each other."""

from ..core.options import RunOptions
from ..core.run import Run


class TimeShares:
    """Gives each run a share of the time left, so what one saves goes to the rest."""

    def __init__(self, time_limit: float | None) -> None:
        # A run's clock, since that stands still while kernels compile.
        self._clock = None if time_limit is None else Run(RunOptions.checked(time_limit))

    def share(self, fraction: float) -> float | None:
        """Return the next run's time limit, or None for the default where none was given."""
        return None if self._clock is None else self._clock.remaining() * fraction
