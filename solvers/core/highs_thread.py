"""A thread for one run of HiGHS, whose callbacks are answered by the thread that waits for it.

HiGHS keeps a scheduler for each thread that has run it. The first run fixes its size, a run that
asks for another size fails, and a forked child inherits it without its workers. On a new thread,
we neither meet the scheduler of the caller's own HiGHS nor leave one behind.
"""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

_SIGNAL_SECONDS = 0.1  # a wait is not always woken by Ctrl-C


class HighsThread:
    """Runs one function. `must_stop` tells it that a listener has had enough, or has raised."""

    def __init__(self) -> None:
        self.must_stop = False
        self._calls: SimpleQueue[tuple[Callable[[Any], object], Any] | None] = SimpleQueue()
        self._answered = threading.Semaphore(0)
        self._failure: BaseException | None = None

    def tell(self, listener: Callable[[Any], object] | None, news: Any) -> None:
        """From the function: have the waiting thread call `listener`, and wait until it has."""
        if listener and not self.must_stop:
            self._calls.put((listener, news))
            self._answered.acquire()

    def run(self, function: Callable[[], object]) -> None:
        """Call `function` on a new thread and wait for it. Raise what it or a listener raises."""
        thread = threading.Thread(target=self._work, args=(function,), name="mflp-highs")
        try:
            thread.start()
            self._answer_calls()
        except BaseException:
            self.must_stop = True
            self._answered.release()
            raise
        finally:
            if thread.is_alive():
                thread.join()
        if self._failure:
            raise self._failure

    def _work(self, function: Callable[[], object]) -> None:
        try:
            function()
        except BaseException as error:
            self._failure = error
        finally:
            self._calls.put(None)

    def _answer_calls(self) -> None:
        while True:
            try:
                call = self._calls.get(timeout=_SIGNAL_SECONDS)
            except Empty:
                continue
            if call is None:
                return
            listener, news = call
            self.must_stop = listener(news) is True
            self._answered.release()
