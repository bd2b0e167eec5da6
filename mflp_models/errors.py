"""The one error that bad input raises, and the one warning that doubtful input gives."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the place."""


class BadArgument(InputError):
    """One argument's value cannot be used. The command names it by its flag instead."""

    def __init__(self, argument: str, complaint: str) -> None:
        super().__init__(argument, complaint)
        self.argument, self.complaint = argument, complaint

    def __str__(self) -> str:
        return f"{self.argument} {self.complaint}"


class InputWarning(UserWarning):
    """The data were read, but perhaps not as they were meant. See also `Instance.warnings`."""


def warn_of(messages: Iterable[str]) -> None:
    """Issue each message as an `InputWarning`, from the line that called this function's caller."""
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
