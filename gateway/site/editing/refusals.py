"""Why a change was not made. Each message names the cure, and the file is as it was."""

from typing import Literal, NamedTuple

from gateway.errors import InputError

Obstacle = Literal[
    "no-file", "read-only", "edited-by-hand", "out-of-date", "exists", "nothing-to-undo", "layout", "in-use"
]


class Blocked(InputError):
    """The change may be sound, but the state of the file or of the site is in its way."""

    def __init__(self, obstacle: Obstacle, message: str) -> None:
        super().__init__(message)
        self.obstacle = obstacle


class Unknown(InputError):
    """The site file has no such entry."""


class Mistake(NamedTuple):
    place: str  # such as "chargers 'CP1'"
    field: str | None  # a key of what was sent, such as "modbus.host"; None if it lies elsewhere
    message: str


class Invalid(InputError):
    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__("\n".join(f"{place}: {message}" for place, _, message in mistakes))
        self.mistakes = mistakes
