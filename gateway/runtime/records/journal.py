"""Who did what to the site. Writing it never holds up the action."""

import logging

from gateway.ports.clock import Clock
from gateway.store import actions
from gateway.store.batches import BatchedLog
from gateway.store.database import Database
from gateway.store.records import Action
from gateway.text_files import printable

log = logging.getLogger(__name__)

LONGEST_TEXT = 300
REST_S = 1.0


class Journal(BatchedLog[Action]):
    def __init__(self, database: Database, clock: Clock) -> None:
        super().__init__(database, actions.add, REST_S)
        self._clock = clock

    def record(self, actor: str, action: str, subject: object = "", detail: str = "") -> None:
        texts = [printable(str(text))[:LONGEST_TEXT] for text in (actor, action, subject, detail)]
        log.info("%s: %s %s %s", *texts)
        self.add(Action(self._clock.utc_now(), *texts))

    async def page(self, limit: int, offset: int = 0) -> list[Action]:
        """Newest first. Raises `StoreError`."""
        await self.flush()
        return await self._database.read(lambda db: actions.page(db, limit, offset))
