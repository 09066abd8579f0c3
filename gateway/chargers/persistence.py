"""Carries the live state across restarts, in as few writes as an SD card could wish for."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from sqlite3 import Connection

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.saving import restore_charger, restore_connector, saved_charger, saved_connector
from gateway.errors import StoreError
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.site.topology import ConnectorId
from gateway.store import connectors, sessions
from gateway.store.database import Database
from gateway.store.notes import save_notes
from gateway.store.records import SavedCharger, SavedConnector
from gateway.values.session import Session

LIMITS_EVERY_S = 5.0
ENERGY_EVERY_S = 120.0  # the register is cumulative, so a crash in between loses nothing


class Persistence(Part):
    def __init__(self, chargers: Mapping[str, LiveCharger], database: Database, clock: Clock) -> None:
        self._chargers = chargers
        self._written_chargers: dict[str, SavedCharger] = {}
        self._database = database
        self._clock = clock
        # What is on disk or on its way there. A connector that is missing here has to be written.
        self._written: dict[ConnectorId, SavedConnector] = {}
        self._written_sessions: dict[ConnectorId, Session] = {}

    @property
    def _live(self) -> dict[ConnectorId, LiveConnector]:
        return {live.connector.id: live for c in self._chargers.values() for live in c.connectors.values()}

    async def load(self, keys: Collection[ConnectorId]) -> Callable[[], None]:
        """Read what an earlier run left of these connectors. Call the result once they exist."""

        def read(db: Connection) -> tuple[list[SavedConnector], dict[ConnectorId, Session | None]]:
            latest = {key: sessions.latest(db, *key) for key in keys}
            latest.update({ConnectorId(s.charger, s.connector): s for s in sessions.running(db)})
            return connectors.load(db), latest

        rows, latest = await self._database.read(read)
        saved = {ConnectorId(row.charger, row.connector): row for row in rows}
        known = {row.id: row for row in await self._database.read(connectors.load_chargers)}

        def restore() -> None:
            live = self._live
            for key in keys:
                self._written[key] = saved.get(key, SavedConnector(*key))
                restore_connector(
                    live[key], self._written[key], latest[key], self._clock.now_s(), self._clock.utc_now()
                )
            for charger_id in (key.charger for key in keys if key.number == 1):
                self._written_chargers[charger_id] = known.get(charger_id, SavedCharger(charger_id))
                restore_charger(self._chargers[charger_id], self._written_chargers[charger_id])

        return restore

    async def run(self) -> None:
        while True:
            for _ in range(round(ENERGY_EVERY_S / LIMITS_EVERY_S)):
                await asyncio.sleep(LIMITS_EVERY_S)
                with suppress(StoreError):  # the database raises the alert, and the next round tries again
                    await self.save_connectors(self._live.values())
                    await self.save_chargers()
                    await save_notes(self._database)
            with suppress(StoreError):
                await self.save_energy()

    async def save(self) -> None:
        await self.save_connectors(self._live.values())
        await self.save_chargers()
        await self.save_energy()
        await save_notes(self._database)

    async def save_connectors(self, live: Iterable[LiveConnector], *, even_if_queued: bool = False) -> None:
        """Write the limits and needs that have changed. Raises `StoreError`."""
        rows = {connector.connector.id: saved_connector(connector) for connector in live}
        changed = {key: row for key, row in rows.items() if even_if_queued or self._written.get(key) != row}
        if not changed:
            return
        self._written.update(changed)
        try:
            await self._database.write(lambda db: connectors.save(db, changed.values()))
        except StoreError:
            for key in changed:
                self._written.pop(key, None)
            raise

    async def save_chargers(self) -> None:
        rows = (saved_charger(charger) for charger in self._chargers.values())
        if changed := {row.id: row for row in rows if row != self._written_chargers.get(row.id)}:
            await self._database.write(lambda db: connectors.save_chargers(db, changed.values()))
            self._written_chargers.update(changed)

    async def save_energy(self) -> None:
        changed = {
            key: session
            for key, connector in self._live.items()
            if (session := connector.running_session) and session != self._written_sessions.get(key)
        }
        if changed:
            await self._database.write(lambda db: sessions.update_energy(db, changed.values()))
            self._written_sessions.update(changed)
