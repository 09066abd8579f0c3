"""The errors that lie with the input or the machine, and not with the program."""


class InputError(Exception):
    """Bad input. The message names the place and the cure, and is shown without a traceback."""


class FormError(InputError):
    """The message names the API's fields. A page shows `shown` instead, which speaks of what its form asks."""

    def __init__(self, message: str, shown: str) -> None:
        super().__init__(message)
        self.shown = shown


class StartError(Exception):
    """The machine, rather than the input, is in the way."""


class StoreError(Exception):
    """The disk is full, read-only, broken or too slow. The work may or may not have been saved."""
