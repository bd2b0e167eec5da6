"""The line on a terminal that shows a run's best cost and gap."""

import time

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..core.proposal import Progress
from ..core.text import format_gap, format_number, printable
from ..results.result import relative_gap


class ProgressLine:
    """Takes `solve`'s progress calls, and redraws itself a few times a second."""

    def __init__(self, stage: str) -> None:
        self.begin(stage)
        self.live = Live(
            console=Console(stderr=True, markup=False, emoji=False, highlight=False),
            get_renderable=self._text,
            transient=True,
            redirect_stdout=False,
        )

    def begin(self, stage: str) -> None:
        """Start the line afresh for the next method or k."""
        self._stage, self._began = stage, time.monotonic()
        self._best: Progress | None = None

    def say(self, message: str) -> None:
        """Print a note above the line."""
        self.live.console.print(Text(printable(message)), soft_wrap=True)

    def __call__(self, best: Progress) -> None:
        self._best = best

    def _text(self) -> Text:
        parts = [self._stage, f"{time.monotonic() - self._began:.0f} s"]
        if best := self._best:
            parts.append(f"cost {format_number(best.cost)}")
            if best.lower_bound is not None:
                parts.append(f"gap {format_gap(relative_gap(best.cost, best.lower_bound))}")
            parts.append("(Ctrl-C stops and keeps it)")
        return Text("  ".join(parts), overflow="fold")
