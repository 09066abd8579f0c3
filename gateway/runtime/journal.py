"""Who did what to the site. Writing it never holds up the action."""

import asyncio
import logging
from collections import deque

from gateway.runtime.clock import Clock
from gateway.store import actions
from gateway.store.database import Database, StoreError
from gateway.store.records import Action
from gateway.text_files import printable

log = logging.getLogger(__name__)

LONGEST_TEXT = 300
MOST_UNWRITTEN = 10_000
REST_S = 1.0


class Journal:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._unwritten: deque[Action] = deque(maxlen=MOST_UNWRITTEN)
        self._has_news = asyncio.Event()

    def record(self, actor: str, action: str, subject: object = "", detail: str = "") -> None:
        texts = [printable(str(text))[:LONGEST_TEXT] for text in (actor, action, subject, detail)]
        log.info("%s: %s %s %s", *texts)
        self._unwritten.append(Action(self._clock.utc_now(), *texts))
        self._has_news.set()

    async def run(self) -> None:
        while True:
            await self._has_news.wait()
            await self.flush()
            await asyncio.sleep(REST_S)

    async def flush(self) -> None:
        self._has_news.clear()
        if batch := list(self._unwritten):
            self._unwritten.clear()
            try:
                await self._database.write(lambda db: actions.add(db, batch))
            except StoreError:  # the database raises the alert
                self._unwritten = deque([*batch, *self._unwritten], MOST_UNWRITTEN)
                self._has_news.set()

    async def page(self, limit: int, offset: int = 0) -> list[Action]:
        """Newest first. Raises `StoreError`."""
        await self.flush()
        return await self._database.read(lambda db: actions.page(db, limit, offset))
