"""The two kinds of time. Ages and timers use the steady one, so that setting the clock cannot upset them."""

import time
from datetime import UTC, datetime
from typing import Protocol


class Clock(Protocol):
    def now_s(self) -> float:
        """Steady seconds from an arbitrary start, in step with `asyncio.sleep`."""

    def utc_now(self) -> datetime:
        """Calendar time, for people and for chargers. It may jump."""


class SystemClock:
    def now_s(self) -> float:
        return time.monotonic()

    def utc_now(self) -> datetime:
        return datetime.now(UTC)
