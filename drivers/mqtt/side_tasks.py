"""Work that must not hold up the receive loop, through which meters' readings and a pool's grants come too."""

import asyncio
from collections.abc import Coroutine
from typing import Any


class SideTasks:
    """Tasks begin in the order in which they were started, and are cancelled along with `run`."""

    def __init__(self) -> None:
        self._open: set[asyncio.Task[None]] = set()

    def __len__(self) -> int:
        return len(self._open)

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        self._open.add(task := asyncio.create_task(work))
        task.add_done_callback(self._open.discard)

    async def run(self) -> None:
        try:
            await asyncio.Future()
        finally:
            for task in self._open:
                task.cancel()
            await asyncio.gather(*self._open, return_exceptions=True)
