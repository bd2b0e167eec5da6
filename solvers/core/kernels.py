"""The decorators that compile hot loops. Each takes Numba's own options too.

Checks for division by zero, reference counts and unused entry points slow both compiling and
running. Without reference counts a kernel cannot allocate, so its caller passes scratch arrays.
"""

from functools import partial
from typing import Any

from mflp_models.kernel_cache import cached_njit, uncached_njit

_LEAN: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
allocating_kernel: Any = partial(cached_njit, nogil=True, **_LEAN)
kernel: Any = partial(allocating_kernel, _nrt=False)
# Only kernels may call a helper: it has no entry point for Python.
helper: Any = partial(uncached_njit, _nrt=False, no_cpython_wrapper=True, **_LEAN)
