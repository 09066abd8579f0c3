"""Who did what to the site. Writing it never holds up the action."""

import logging

from gateway.ports.clock import Clock
from gateway.store import actions
from gateway.store.batches import Batches
from gateway.store.database import Database
from gateway.store.records import Action
from gateway.text_files import printable

log = logging.getLogger(__name__)

LONGEST_TEXT = 300
REST_S = 1.0


class Journal:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self.batches = Batches(database, actions.add, REST_S)

    def record(self, actor: str, action: str, subject: object = "", detail: str = "") -> None:
        texts = [printable(str(text))[:LONGEST_TEXT] for text in (actor, action, subject, detail)]
        log.info("%s: %s %s %s", *texts)
        self.batches.add(Action(self._clock.utc_now(), *texts))

    async def page(self, limit: int, offset: int = 0) -> list[Action]:
        """Newest first. Raises `StoreError`."""
        await self.batches.flush()
        return await self._database.read(lambda db: actions.page(db, limit, offset))
