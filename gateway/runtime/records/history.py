"""Keeps one-minute means of every series, and writes them in batches that an SD card can live with."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress

from gateway.errors import StoreError
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.site.model import StorageSettings
from gateway.store import samples
from gateway.store.database import Database
from gateway.store.records import MeanSample
from gateway.store.samples import HOUR_S, MINUTE_S

LOOK_EVERY_S = 10
WRITE_EVERY_S = 300
MOST_UNWRITTEN = 50_000  # while the disk takes nothing, the oldest are given up

Values = tuple[float | None, float | None, float | None, float | None, float | None]  # as in `MeanSample`


class History(Part):
    def __init__(
        self,
        look: Callable[[], Iterable[tuple[str, Values]]],
        settings: StorageSettings,
        database: Database,
        clock: Clock,
    ) -> None:
        self._look = look
        self.settings = settings
        self._database = database
        self._clock = clock
        self._minute_s = 0
        self._seen: dict[str, list[Values]] = {}
        self._unwritten: deque[MeanSample] = deque(maxlen=MOST_UNWRITTEN)

    async def run(self) -> None:
        elapsed_s = 0
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            elapsed_s += LOOK_EVERY_S
            self._take()
            with suppress(StoreError):  # the database raises the alert
                if elapsed_s % WRITE_EVERY_S == 0:
                    await self.flush()
                if elapsed_s % HOUR_S == WRITE_EVERY_S:
                    await self._tidy()

    async def save(self) -> None:
        await self.flush()

    async def flush(self) -> None:
        """Raises `StoreError`."""
        if batch := list(self._unwritten):
            await self._database.write(lambda db: samples.add(db, batch))
            while self._unwritten and self._unwritten[0].at_s <= batch[-1].at_s:
                self._unwritten.popleft()

    async def between(self, series: str, start_s: int, end_s: int, span_s: int) -> list[MeanSample]:
        with suppress(StoreError):
            await self.flush()
        return await self._database.read(lambda db: samples.between(db, series, start_s, end_s, span_s))

    async def _tidy(self) -> None:
        now_s = int(self._clock.utc_now().timestamp())
        # In small transactions, so that no start or stop waits long behind one.
        while await self._database.write(lambda db: samples.tidy(db, self.settings, now_s)):
            await asyncio.sleep(0)

    def _take(self) -> None:
        minute_s = int(self._clock.utc_now().timestamp()) // MINUTE_S * MINUTE_S
        if minute_s != self._minute_s:
            for series, looks in self._seen.items():
                means = (_mean(column) for column in zip(*looks, strict=True))
                covered_s = len(looks) * LOOK_EVERY_S
                self._unwritten.append(MeanSample(MINUTE_S, self._minute_s, series, covered_s, *means))
            self._minute_s, self._seen = minute_s, {}
        for series, values in self._look():
            self._seen.setdefault(series, []).append(values)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(sum(known) / len(known), 2) if known else None
