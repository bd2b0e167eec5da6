"""The one error that bad input raises."""


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the place."""


class BadArgument(InputError):
    """One argument's value cannot be used. The command names it by its flag instead."""

    def __init__(self, argument: str, complaint: str) -> None:
        super().__init__(argument, complaint)
        self.argument, self.complaint = argument, complaint

    def __str__(self) -> str:
        return f"{self.argument} {self.complaint}"
