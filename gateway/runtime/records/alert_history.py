"""Stores each alert with its start and its end. A cycle never waits for that."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from gateway.errors import StoreError
from gateway.ports.clock import Clock
from gateway.store import alerts
from gateway.store.batches import BatchedLog
from gateway.store.database import Database
from gateway.store.records import StoredAlert
from gateway.text_files import printable
from gateway.values.alert import Alert

REST_S = 30.0
LONGEST_MESSAGE = 1000
RETURNS_WITHIN_S = 370.0  # after a restart: `offline` takes five minutes and a cycle to be raised again


class AlertHistory(BatchedLog[StoredAlert]):
    def __init__(self, database: Database, clock: Clock) -> None:
        super().__init__(database, alerts.save, REST_S)
        self._clock = clock
        self._interrupted: dict[tuple[str, str], datetime] = {}  # by a restart: when each had begun
        self._restored_s = 0.0

    async def restore(self) -> None:
        """An alert that an earlier run left standing ends now, unless it is soon raised again."""
        self._restored_s, now = self._clock.now_s(), self._clock.utc_now()
        with suppress(StoreError):
            for stored in await self._database.read(alerts.standing):
                self._interrupted[stored.kind, stored.subject] = stored.started
                self.add(replace(stored, ended=max(now, stored.started)))

    def begin(self, alert: Alert, now: datetime) -> datetime:
        """Returns since when it stands."""
        earlier = self._interrupted.pop((alert.kind, alert.subject), None)
        since = earlier if earlier and self._clock.now_s() < self._restored_s + RETURNS_WITHIN_S else now
        self._store(alert, since, None)
        return since

    def end(self, alert: Alert, since: datetime, now: datetime) -> None:
        self._store(alert, since, max(now, since))

    async def page(self, limit: int, offset: int = 0, kind: str = "", subject: str = "") -> list[StoredAlert]:
        """Newest first. Raises `StoreError`."""
        await self.flush()
        return await self._database.read(lambda db: alerts.page(db, kind, subject, limit, offset))

    def _store(self, alert: Alert, started: datetime, ended: datetime | None) -> None:
        tamed = printable(alert.message[:LONGEST_MESSAGE])
        message = alert.message if tamed == alert.message else tamed  # only the whole can be translated
        self.add(StoredAlert(alert.kind, alert.subject, message, started, ended))
