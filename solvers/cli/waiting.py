"""Show how far the reading of an input is, once it keeps the user waiting."""

import shutil
import threading
import time
from collections.abc import Callable

from mflp_models.progress import Task

from ..core.text import printable

# Seconds until the first word, and between later ones. A log file keeps every line.
_PACE_ON_TERMINAL = (1.0, 0.25)
_PACE_IN_FILE = (2.0, 10.0)


class TaskWatcher:
    """Writes the innermost open task from a thread, since libraries read without calling back."""

    def __init__(self, write: Callable[[str], None], on_terminal: bool) -> None:
        self.tasks: list[Task] = []
        self._write, self._on_terminal = write, on_terminal
        self._delay, self._interval = _PACE_ON_TERMINAL if on_terminal else _PACE_IN_FILE
        self._due: float | None = None
        self._width = 0
        self._ended = threading.Event()
        self._thread: threading.Thread | None = None

    def begin(self, task: Task) -> None:
        """Watch a task. Short ones in a row add up to one wait."""
        self.tasks.append(task)
        if self._due is None:
            self._due = time.monotonic() + self._delay
        if self._thread is None:
            self._ended.clear()
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()

    def end(self, task: Task) -> None:
        """Stop watching a task, and after the last one leave the terminal's line empty."""
        self.tasks = [other for other in self.tasks if other is not task]
        if self.tasks or self._thread is None:
            return
        self._ended.set()
        self._thread.join()
        self._thread = None
        if self._width:
            self._write(f"\r{'':{self._width}}\r")
            self._width = 0

    def _watch(self) -> None:
        # A task that begins after a long pause may be over at once, so it too waits a moment.
        while not self._ended.wait(max((self._due or 0) - time.monotonic(), self._delay / 4)):
            self.show()
            self._due = time.monotonic() + self._interval

    def show(self) -> None:
        """Write the state of the innermost task."""
        for task in self.tasks[-1:]:
            text = printable(str(task))
            if self._on_terminal:
                text = text[1 - shutil.get_terminal_size().columns :]
                self._width = max(self._width, len(text))
            self._write(f"\r{text:{self._width}}" if self._on_terminal else f"{text}\n")
