"""Let slow reading say how far it is, through the logger "mflp" at the level DEBUG."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("mflp")

_SECONDS_BETWEEN_RECORDS = 2.0


class Task:
    """A piece of work that may take long. The command watches it from another thread."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.share: float | None = None
        self.began = self._logged = time.monotonic()

    def reach(self, done: float, total: float) -> None:
        """Say how much is done. This reads the clock, so call it for blocks, not for rows."""
        self.share = done / total if total else None
        if (now := time.monotonic()) - self._logged >= _SECONDS_BETWEEN_RECORDS:
            self._logged = now
            logger.debug("%s", str(self))

    def __str__(self) -> str:
        share = "" if self.share is None else f"{self.share:.0%}, "
        return f"{self.title}: {share}{time.monotonic() - self.began:.0f} s"


@contextmanager
def working_on(title: str) -> Iterator[Task]:
    """Announce a task, such as "Reading roads.csv", and its end. Tasks may be nested."""
    task = Task(title)
    logger.debug("%s", title, extra={"task_begun": task})
    try:
        yield task
    finally:
        logger.debug("%s (ended)", str(task), extra={"task_ended": task})
