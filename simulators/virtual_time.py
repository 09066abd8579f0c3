"""An event loop whose clock jumps over idle time, so that a day on real loopback sockets takes minutes."""

import asyncio
import selectors
import sys
from collections.abc import Callable, Coroutine
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

T = TypeVar("T")

# Linux delivers loopback data within the sender's system call. Elsewhere it needs a moment.
DELIVERY_WAIT_S = 0.0 if sys.platform == "linux" else 0.001
DEFAULT_START = datetime(2026, 1, 5, 8, tzinfo=UTC)


class _JumpingSelector(selectors.DefaultSelector):
    now_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if not timeout:
            return super().select(timeout)
        ready = super().select(DELIVERY_WAIT_S)
        if not ready:
            self.now_s += timeout
        return ready


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    """Both ends of every socket must live on this loop: it does not wait for other processes."""

    def __init__(self) -> None:
        self._jumping_selector = _JumpingSelector()
        super().__init__(self._jumping_selector)

    def time(self) -> float:
        return self._jumping_selector.now_s

    def run_in_executor(  # type: ignore[override]
        self, executor: Any, func: Callable[..., T], *args: Any
    ) -> asyncio.Future[T]:
        """Run the job at once. Time would race ahead of a thread."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


class VirtualClock:
    """A `Clock` for a `VirtualTimeLoop`, whose calendar reads `start` when the loop begins."""

    def __init__(self, start: datetime = DEFAULT_START) -> None:
        self.start = start.astimezone(UTC)

    def now_s(self) -> float:
        return asyncio.get_running_loop().time()

    def utc_now(self) -> datetime:
        return self.start + timedelta(seconds=self.now_s())


def run_in_virtual_time(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
        return runner.run(main)
