"""Find the user's function that a command or a study names as module:function."""

import importlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mflp_models.errors import InputError

_NAME = re.compile(r"(\w+(?:\.\w+)*?)(?:\.py)?:(\w+)")


def names_function(name: object) -> bool:
    """Tell whether a method's name is meant as module:function."""
    return isinstance(name, str) and ":" in name


def imported_function(name: str, folder: Path) -> Callable[..., Any]:
    """Import the module, which runs its code. It may be installed, or lie in `folder`."""
    if not (parts := _NAME.fullmatch(name)):
        raise InputError(f"{name!r} is not module:function, as in mine:place for mine.py")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that no file there hides a library
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(parts[1])
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {parts[1]}: {type(error).__name__}: {error}") from None
    if not callable(function := getattr(module, parts[2], None)):
        raise InputError(f"{getattr(module, '__file__', parts[1])} has no function {parts[2]}")
    return function
