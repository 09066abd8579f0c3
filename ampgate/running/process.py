"""Runs a long-lived command until it is told to stop."""

import asyncio
import json
import logging
import signal
from collections.abc import Callable, Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from gateway.text_files import printable


class _OneLineFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {
            "time": time,
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
        }
        return json.dumps(
            entry | ({"error": self.formatException(record.exc_info)} if record.exc_info else {})
        )


def log_to_stderr(level: int, *, as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _JsonFormatter() if as_json else _OneLineFormatter("%(asctime)s %(levelname)s %(message)s")
    )
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler])
    for package in ("ampgate", "gateway", "drivers"):
        logging.getLogger(package).setLevel(level)


def run_until_stopped(main: Coroutine[Any, Any, None]) -> None:
    """Ctrl-C and SIGTERM cancel `main`, which then cleans up."""

    async def stoppable() -> None:
        task = asyncio.create_task(main)

        def stop() -> None:
            if not task.cancelling():
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            with suppress(NotImplementedError):  # on Windows, asyncio turns Ctrl-C into a cancellation itself
                asyncio.get_running_loop().add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    with asyncio.Runner(loop_factory=_fastest_loop()) as runner:
        runner.run(stoppable())


def _fastest_loop() -> Callable[[], asyncio.AbstractEventLoop]:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop
    return uvloop.new_event_loop
