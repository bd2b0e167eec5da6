"""Keep BLAS to one thread while any run is active.

Its threads would compete with a run's own, and make sums depend on their number.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit is the process's, so the first run sets it and the last one to end lifts it."""

    def __init__(self) -> None:
        self.runs = 0
        self.limit: Any = None
        self.libraries: Any = None
        self.lock = threading.Lock()


_shared = _SharedLimit()
if hasattr(os, "register_at_fork"):
    # A child would wait for ever for a lock that another of its parent's threads held.
    os.register_at_fork(after_in_child=lambda: setattr(_shared, "lock", threading.Lock()))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. Uses may nest, and may overlap in different threads."""
    with _shared.lock:
        if _shared.runs == 0:
            _shared.libraries = ThreadpoolController()
            with _changing_limits():
                _shared.limit = _shared.libraries.limit(limits=1, user_api="blas")
        _shared.runs += 1
    try:
        yield
    finally:
        with _shared.lock:
            _shared.runs -= 1
            if _shared.runs == 0:
                with _changing_limits():
                    _shared.limit.restore_original_limits()


def _changing_limits() -> Any:
    """Return a block that limits no library, but after which another thread may change limits.

    From threadpoolctl 3.8 on, a thread that has changed OpenBLAS's limit keeps all others from
    doing so until it leaves such a block. The last run to end is often in another thread.
    """
    return _shared.libraries.select(user_api=[]).limit()
