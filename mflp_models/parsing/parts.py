"""FILE#NAME names one sheet or layer of a file."""

import os
from typing import Any


def split_part(source: Any) -> tuple[Any, str | None]:
    """Return the file, and the name of its sheet or layer if `source` gives one.

    Both may hold a # of their own, so the file is the longest beginning that exists.
    """
    if not isinstance(source, str | os.PathLike):
        return source, None
    name = file = os.fsdecode(source)
    while not os.path.lexists(os.path.expanduser(file)):
        file, mark, _ = file.rpartition("#")
        if not mark:
            return source, None
    return (source, None) if file == name else (file, name[len(file) + 1 :])
