"""Everything that the command writes: results on stdout, the rest on stderr."""

import codecs
import io
import logging
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO

from mflp_models.errors import InputError

from ..core.text import printable
from .waiting import TaskWatcher

if TYPE_CHECKING:
    from .progress import ProgressLine

# Exit statuses.
NOT_VERIFIED = 1
BAD_INPUT = 2
NO_SOLUTION = 3
INTERRUPTED = 130

_ASCII_SIGNS = {"×": "x", "−": "-", "–": "-", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->"}


def fit_streams() -> None:
    """Let a console that lacks a character show something readable in its place."""
    codecs.register_error("mflp", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="mflp")


def _spell_out(error: Any) -> tuple[str, int]:
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower(), error.start + 1
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _ASCII_SIGNS.get(character, escaped), error.start + 1


def show(subject: Any, as_json: bool = False) -> None:
    """Print a result on stdout, as text or as one JSON document."""
    if as_json:
        from ..results.record import to_json

        text = to_json(subject if isinstance(subject, dict) else subject.to_dict())
    else:
        text = f"{subject}\n"
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass  # The reader has seen enough, as `head` does.
    except OSError as error:
        raise InputError(f"cannot print the result: {error.strerror or error}") from None


def say(message: str) -> None:
    """Print a note on stderr."""
    _write_on_stderr("".join(f"{printable(line)}\n" for line in message.split("\n")))


def _write_on_stderr(text: str) -> None:
    with suppress(OSError):
        _write(sys.stderr, text)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Otherwise Python would try the flush again on exit, and complain.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


class _Log(logging.Handler):
    """Prints the library's status lines, and hands on its stages and its slow tasks."""

    line: "ProgressLine | None" = None
    watcher: TaskWatcher

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.INFO:
            (self.line.say if self.line else say)(record.getMessage())
        elif self.line and hasattr(record, "stage"):
            self.line.begin(record.stage)
        elif hasattr(record, "task_begun") and not self.line:
            self.watcher.begin(record.task_begun)
        elif hasattr(record, "task_ended"):
            self.watcher.end(record.task_ended)


_log = _Log()


@contextmanager
def showing_log() -> Iterator[None]:
    """Show what the library logs while a command runs."""
    logger = logging.getLogger("mflp")
    before = logger.level, logger.propagate
    _log.watcher = TaskWatcher(_write_on_stderr, _on_terminal())
    logger.addHandler(_log)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(_log)
        logger.setLevel(before[0])
        logger.propagate = before[1]


@contextmanager
def showing_progress(stage: str) -> Iterator["ProgressLine | None"]:
    """On a terminal, keep a line of progress on stderr, and yield it for `solve` to call."""
    if not _on_terminal():
        yield None
        return
    from .progress import ProgressLine

    _log.line = ProgressLine(stage)
    try:
        with _log.line.live:
            yield _log.line
    finally:
        _log.line = None
