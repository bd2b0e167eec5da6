"""Compile with Numba, and keep the machine code in a cache that is safe across upgrades.

Numba's own cache lies beside the source, where pip leaves it behind, and it notices a change to a
kernel's own file only. This one lies in the user's cache folder, or in `NUMBA_CACHE_DIR`, under a
digest of every source file that a kernel could take a helper or a constant from.
"""

import functools
import hashlib
import inspect
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_path

from .kernel_compiler import KernelDispatcher

logger = logging.getLogger("mflp")

KEPT_CACHES = 6  # for other versions that are installed side by side
KEPT_DAYS = 60
_WAIT_SECONDS = 20  # for another process to compile a kernel; it may have been suspended
_CACHE_NAME = re.compile(r"kernels-[0-9a-f]{32}")


def cached_njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Decorate as `numba.njit` does, with or without options, and cache what is compiled."""
    if function is None:
        return functools.partial(cached_njit, **options)
    return function if _is_jit_disabled() else _CachedKernel(function, options)


def uncached_njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Decorate a function that is kept only as part of the kernels that call it."""
    if function is None:
        return functools.partial(uncached_njit, **options)
    return function if _is_jit_disabled() else KernelDispatcher(function, options)


def _is_jit_disabled() -> bool:
    return bool(getattr(numba.config, "DISABLE_JIT", False))


class _CachedKernel(KernelDispatcher):
    """A kernel that one process compiles, while any other that needs it waits."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self._cache = _KernelCache(function)

    def compile(self, sig: Any) -> Any:
        # Under Numba's lock, waiting counts as compiling, and so against no time limit.
        with global_compiler_lock, self._cache.claims:
            return super().compile(sig)


def sources_digest(package: Path) -> str:
    """Return a digest of Numba's version, and of the Python files of `package` and of this one."""
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in (Path(__file__).parent, package):
        for path in sorted(folder.rglob("*.py")):
            with suppress(OSError):  # an editor's lock file is a link to nothing
                digest.update(hashlib.sha256(path.read_bytes()).digest())
                digest.update(path.relative_to(folder).as_posix().encode())
    return digest.hexdigest()[:32]


@functools.cache
def cache_folder(package: Path) -> Path:
    """Return where a package's kernels are kept. If nothing is writable, it may still be read."""
    chosen = getattr(numba.config, "CACHE_DIR", "")
    roots = [Path(chosen, "mflp").absolute()] if chosen else []
    with suppress(RuntimeError):  # there may be no home folder
        roots.append(user_cache_path("mflp", appauthor=False))
    name = f"kernels-{sources_digest(package)}"
    folders = [root / name for root in roots if root.is_absolute()]
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.utime(folder)
                _remove_old_caches(folder)
                return folder
        if os.path.isdir(folder):
            return folder
    return folders[0] if folders else Path(os.devnull, name)


def _remove_old_caches(present: Path) -> None:
    with suppress(OSError):  # another process may be doing the same
        others = [
            (folder.stat().st_mtime, folder)
            for folder in present.parent.iterdir()
            if _CACHE_NAME.fullmatch(folder.name) and folder != present
        ]
        for rank, (used, folder) in enumerate(sorted(others, reverse=True), start=1):
            if rank >= KEPT_CACHES or time.time() - used > KEPT_DAYS * 86_400:
                shutil.rmtree(folder, ignore_errors=True)


class _Locator:
    """Answers as Numba's locators do, whose classes change names between its versions."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._py_file, self._line = str(source), function.__code__.co_firstlineno
        depth = function.__module__.count(".") + (source.name == "__init__.py")
        self._folder = cache_folder(source.parents[max(depth - 1, 0)]) / function.__module__

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_source_stamp(self) -> bytes:
        """A file may be edited between the digest and its import."""
        with suppress(OSError):
            return hashlib.sha256(Path(self._py_file).read_bytes()).digest()
        return os.urandom(16)  # without the source, no earlier code can be trusted


class _Files(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        # Numba's own constructor chooses among the locators that the host program has set.
        self._lineno = function.__code__.co_firstlineno
        self._locator = _Locator(function)
        abi = getattr(sys, "abiflags", "")  # a free-threaded or debug build has other layouts
        self._filename_base = self.get_filename_base(function.__qualname__, abi)


class _KernelCache(caching.FunctionCache):
    """A cache whose failures cost only time."""

    _impl_class = _Files

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.claims = ExitStack()  # holds the kernel's lock from a miss until it is saved
        self._lock_name = f"{self._impl.filename_base}.lock"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (found := self._load(sig, target_context)) is not None:
            return found
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):
            os.makedirs(self.cache_path, exist_ok=True)
            lock = FileLock(Path(self.cache_path, self._lock_name))
            self.claims.enter_context(lock.acquire(_WAIT_SECONDS, poll_interval=0.01))
        return self._load(sig, target_context)

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except OSError:
            return None
        except Exception:  # a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        from filelock import FileLock

        try:
            os.makedirs(self.cache_path, exist_ok=True)
            # Two processes that save different signatures at once would choose one file name.
            with FileLock(Path(self.cache_path, "lock"), timeout=10):
                super().save_overload(sig, data)
        except (OSError, NotImplementedError):
            _say_uncached(Path(self.cache_path).parent)


@functools.cache
def _say_uncached(folder: Path) -> None:
    logger.warning(
        "The compiled kernels cannot be kept in %s, so each run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to.",
        folder.parent,
    )
