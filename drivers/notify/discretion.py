"""Keeps what Apprise and its libraries log out of the log, because they quote URLs and replies."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LIBRARIES = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")
_MOST_LINES = 200
_overheard: ContextVar[list[str] | None] = ContextVar("overheard", default=None)


def _divert(record: logging.LogRecord) -> bool:
    if (lines := _overheard.get()) is None:  # the program that embeds us uses the library itself
        return record.name != "apprise" or record.levelno >= logging.root.level
    if len(lines) < _MOST_LINES:
        lines.append(record.getMessage())
    return False


@contextmanager
def overhearing() -> Iterator[list[str]]:
    """What those libraries log on this thread goes to the list, and nowhere else."""
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it say why it failed
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in _LIBRARIES:
            logging.getLogger(name).addFilter(_divert)
    lines: list[str] = []
    token = _overheard.set(lines)
    try:
        yield lines
    finally:
        _overheard.reset(token)
