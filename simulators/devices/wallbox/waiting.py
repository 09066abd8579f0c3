"""Two ways to wait that the wallbox's tasks share."""

import asyncio
import math
from collections.abc import Coroutine
from typing import Any

# A timer may fire a hair early. Sleeping for just the remainder would not move a virtual clock.
SHORTEST_SLEEP_S = 0.001


class Alarm:
    """Lets one task sleep until its next deadline, or until something happens that may move it."""

    def __init__(self) -> None:
        self._rung = asyncio.Event()

    def ring(self) -> None:
        self._rung.set()

    async def sleep(self, at_most_s: float = math.inf) -> None:
        timer = None
        if at_most_s < math.inf:
            timer = asyncio.get_running_loop().call_later(max(at_most_s, SHORTEST_SLEEP_S), self.ring)
        try:
            await self._rung.wait()
        finally:
            self._rung.clear()
            if timer:
                timer.cancel()


async def run_until_one_ends(*jobs: Coroutine[Any, Any, None]) -> None:
    """Cancel the rest when a job ends, and raise what it raised.

    Before Python 3.13 a TaskGroup loses a cancellation that arrives together with a failure.
    """
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
