"""Find out before a long run whether its files can be written, and keep them off the input."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from mflp_models.errors import InputError
from mflp_models.parsing.parts import split_part

# A path, or the descriptor of an open file such as standard input.
Source = str | os.PathLike[str] | int


def is_input(path: Path, inputs: Iterable[Source]) -> bool:
    """Return whether `path` is one of `inputs`, under any name or link."""
    for source in inputs:
        place = source if isinstance(source, int) else os.path.expanduser(split_part(source)[0])
        try:
            if os.path.samestat(os.stat(path), os.stat(place)):
                return True
        except (OSError, ValueError):
            continue  # What does not exist cannot be overwritten.
    return False


def check_targets(folder: Path, names: Iterable[str], inputs: Iterable[Source]) -> None:
    """Refuse unless files of these names can be written in `folder`. Nothing is left behind."""
    inputs = list(inputs)
    try:
        real = Path(os.path.realpath(folder))
        _probe(real)
        for name in names:
            if is_input(real / name, inputs):
                raise InputError(f"{folder / name} is an input, and would be overwritten")
            if (real / name).exists() and not (real / name).is_file():
                raise InputError(f"cannot write {folder / name}: it is not a regular file")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror or error}") from None


def _probe(folder: Path) -> None:
    """Make what is missing of `folder` inside a scratch folder, which is then removed."""
    present = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not present.is_dir():
        raise NotADirectoryError(f"{present.name} is not a folder")
    with tempfile.TemporaryDirectory(prefix=".mflp-", dir=present) as scratch:
        (scratch / folder.relative_to(present)).mkdir(parents=True, exist_ok=True)
