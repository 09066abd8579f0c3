"""Reads a Modbus device once for someone who is setting it up. One test runs at a time, and only so many."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.site.devices import MeterEntry
from gateway.site.words import is_profile_file

LONGEST_S = 15
MOST_A_MINUTE = 12


class TooManyTests(Exception):
    """Another is running, or the minute's share is used up."""


class DeviceTests:
    def __init__(
        self,
        probe: Callable[..., Awaitable[dict[str, Any]]],
        profiles: Callable[[], Mapping[str, Collection[str]]],
        clock: Clock,
    ) -> None:
        self.profiles = cache(profiles)  # the shipped ones by kind, read when a page first lists them
        self._probe = probe
        self._clock = clock
        self._started_s: deque[float] = deque(maxlen=MOST_A_MINUTE)
        self._turn = asyncio.Lock()

    async def run(self, entry: dict[str, Any], site_directory: Path) -> dict[str, Any]:
        """The report of `ampgate probe`, for the address in an entry. Raises `InputError` or `TooManyTests`."""
        now_s = self._clock.now_s()
        is_used_up = len(self._started_s) == MOST_A_MINUTE and now_s - self._started_s[0] < 60
        if is_used_up or self._turn.locked():
            raise TooManyTests
        self._started_s.append(now_s)
        keys = {
            key: entry[key] for key in MeterEntry.model_fields.keys() - {"id"} if entry.get(key) is not None
        }
        if isinstance(profile := keys.get("profile"), str) and is_profile_file(profile):
            keys["profile"] = str(site_directory / profile)
        try:
            async with self._turn, asyncio.timeout(LONGEST_S):
                return await self._probe(**keys) | {"id": profile}
        except TimeoutError:
            error = Text(
                "it took longer than %(seconds)d s; check the address and the unit", seconds=LONGEST_S
            )
            return {"id": profile, "ok": False, "error": error, "warnings": []}
