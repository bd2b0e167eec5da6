"""Write a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path`, so that a crash leaves either the old content or the new.

    Text is written as UTF-8 with its line endings untouched. A link at `path` is itself replaced,
    so the file that it points to is never changed.

    Raises:
        InputError: if the file cannot be written.
    """
    path = Path(path)
    with drafted(path, content) as draft, refusing_failure(path):
        os.replace(draft, path)


@contextlib.contextmanager
def drafted(path: Path, content: str | bytes) -> Iterator[Path]:
    """Put `content` on the disk beside `path`. The draft is removed unless it has been renamed."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    draft = path.parent / f".mflp-{secrets.token_hex(6)}.tmp"
    try:
        with refusing_failure(path), open(draft, "xb") as file:
            if path.exists():
                with contextlib.suppress(OSError):  # Some file systems have no permissions.
                    shutil.copymode(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def refusing_failure(path: Path) -> Iterator[None]:
    """Turn a failure of the system, such as a full disk, into an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
