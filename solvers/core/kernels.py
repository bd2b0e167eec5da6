"""The decorators that compile hot loops. Each takes Numba's own options too.

Checks for division by zero, reference counts and unused entry points slow both compiling and
running. Without reference counts a kernel cannot allocate, so its caller passes scratch arrays.
"""

from functools import partial
from typing import Any

from numba import njit

_lean: Any = partial(njit, error_model="numpy", no_cfunc_wrapper=True)
allocating_kernel: Any = partial(_lean, cache=True, nogil=True)
kernel: Any = partial(allocating_kernel, _nrt=False)
# Only kernels may call a helper: it has no entry point for Python. Numba's cache of a kernel
# notices a change to the kernel's own file only, not to its helpers' files.
helper: Any = partial(_lean, _nrt=False, no_cpython_wrapper=True)
