"""Closes each month when it ends, and reads statements beside the control loop."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from datetime import datetime
from typing import TypeVar

from msgspec.structs import replace

from gateway.errors import InputError, StoreError
from gateway.language.text import Text
from gateway.part import Part
from gateway.people.directory import Directory
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.journal import Journal
from gateway.statements import assigning, building, pricing
from gateway.statements.calendar_trail import EARLIEST, Trail, store_trail, stored_trail
from gateway.statements.model import Line, LineKind, MonthStatements
from gateway.statements.month import Month
from gateway.statements.settings import Settings, store_settings, stored_settings
from gateway.store import statements
from gateway.store.database import Database
from gateway.store.opening import open_existing
from gateway.store.statements import Assignment
from gateway.values.session import Session

log = logging.getLogger(__name__)

T = TypeVar("T")

LOOK_EVERY_S = 60.0  # the calendar may be set meanwhile, and a disk may recover


class Statements(Part):
    """Any coroutine here may raise `StoreError`."""

    def __init__(
        self, site: LiveSite, people: Directory, journal: Journal, database: Database, clock: Clock
    ) -> None:
        self._site = site
        self._people = people
        self._journal = journal
        self._database = database
        self._clock = clock
        self._stored: Settings | None = None
        self._first_open: Month | None = None
        self._trail: Trail | None = None
        self._site_changed = asyncio.Event()
        self.turn = asyncio.Lock()  # hold it to change what a month that is being closed may have read

    def with_person_and_price(self, session: Session) -> Session:
        """A card that is shown after the start may bring another person, and so other prices."""
        owned = self._people.attributed(session)
        if owned.person_id == session.person_id and session.price:
            return owned
        return replace(owned, price=owned.person_id and self._price(owned.person_id))

    def follow_site(self) -> None:
        self._site_changed.set()

    async def restore(self) -> None:
        """The month in which the gateway stopped is closed before any charger can report a stop."""
        with suppress(StoreError):
            self._stored = await self._database.read(stored_settings)
            if self._stored is None:
                await self._store_settings()
            await self._close_one()

    async def run(self) -> None:
        while True:
            self._site_changed.clear()
            with suppress(StoreError):  # the database raises the alert
                while await self._close_one():
                    pass
                await self._store_settings()
            zone, now = self._settings.zone, self._clock.utc_now()
            left_s = (Month.of(now, zone).end(zone) - now).total_seconds()
            with suppress(TimeoutError):
                async with asyncio.timeout(min(left_s, LOOK_EVERY_S)):
                    await self._site_changed.wait()

    @property
    def running_month(self) -> Month:
        return Month.of(self._clock.utc_now(), self._settings.zone)

    @property
    def first_open(self) -> Month | None:
        """None until the database has been asked."""
        return self._first_open

    async def trusted_now(self) -> datetime | None:
        """For what cannot be undone. None while the clock is unset, or has lately leapt far ahead."""
        async with self.turn:
            now = await self._follow_clock()
        return now if now >= EARLIEST and self._trail and not self._trail.is_in_doubt(now) else None

    async def month(self, month: Month, person_id: str | None = None) -> MonthStatements:
        """One that is over is closed first, unless an upgrade has left years to close before it."""
        while month < self.running_month and self._is_next_to_close(month) and await self._close_one():
            pass
        async with self.turn:
            return await self._read(
                lambda db: building.build_month(db, month, self._clock.utc_now(), person_id)
            )

    async def months(self) -> list[Month]:
        """Newest first."""
        async with self.turn:
            return await self._read(lambda db: building.list_months(db, self._clock.utc_now()))

    async def assignable(self, month: Month) -> list[Line]:
        """Those of its unassigned lines that still belong to nobody."""
        line_ids = dict.fromkeys(line.id for line in (await self.month(month)).unassigned)
        async with self.turn:
            found = await self._read(lambda db: [assigning.assignable(db, line_id) for line_id in line_ids])
        return [line for line in found if line]

    async def assign(self, line_ids: Sequence[str], person_id: str, actor: str) -> list[Line]:
        """All or none, at the person's present prices. Raises `InputError`."""

        def write(db: sqlite3.Connection) -> list[Line] | InputError:
            try:
                return assigning.assign(db, line_ids, assignment)
            except InputError as refusal:  # the database would take it for a fault of the disk
                db.rollback()
                return refusal

        async with self.turn:
            if self._people.get(person_id) is None:
                raise InputError(Text("Nobody has the id %(id)s. Choose one of the people.", id=person_id))
            assignment = Assignment(person_id, self._price(person_id))
            lines = await self._database.write(write)
        if isinstance(lines, InputError):
            raise lines
        session_ids = {line.session_id for line in lines if line.kind is LineKind.SESSION}
        for live in self._site.connectors.values():
            if live.session and live.session.id in session_ids:  # a late stop would save it again
                live.session = replace(live.session, person_id=person_id, price=assignment.price)
        for line in lines:
            detail = f"{line.id}, {line.energy_kwh} kWh at {line.charger}"
            self._journal.record(actor, "assign energy", person_id, detail)
        return lines

    @property
    def _settings(self) -> Settings:
        return self._stored or Settings.of(self._site.stated.file)

    def _is_next_to_close(self, month: Month) -> bool:
        first_open = self._first_open or month
        return first_open <= month <= first_open.next.next

    def _price(self, person_id: str) -> str:
        person = self._people.get(person_id)
        group = self._people.group_of(person) if person else None
        return pricing.to_record(pricing.in_force(person, group, Settings.of(self._site.stated.file).prices))

    async def _store_settings(self) -> None:
        if (settings := Settings.of(self._site.stated.file)) != self._stored:
            await self._database.write(lambda db: store_settings(db, settings))
            self._stored = settings

    async def _close_one(self) -> bool:
        """Returns whether a month was due."""
        async with self.turn:
            settings, now = self._settings, await self._follow_clock()
            if now < EARLIEST or (self._first_open and self._first_open >= Month.of(now, settings.zone)):
                return False
            self._first_open, close = await self._read(lambda db: building.next_closing(db, settings, now))
            if close is None:
                return False
            await self._database.write(close)
            self._first_open = self._first_open.next
            return True

    async def _follow_clock(self) -> datetime:
        """Reopens the months that a wrong clock has closed. Call while holding `turn`; returns the time."""
        before = self._trail = self._trail or await self._database.read(stored_trail)
        now, zone = self._clock.utc_now(), self._settings.zone
        trail = before.at(now, zone) if before else Trail(now, now)
        if now < EARLIEST or trail == before:
            return now
        was_ahead = before is not None and trail.latest < before.latest

        def write(db: sqlite3.Connection) -> None:
            store_trail(db, trail)
            if was_ahead:
                statements.reopen(db, str(Month.of(now, zone)))
            if trail.wrong_from:
                statements.bring_forward(db, trail.wrong_from, now)

        await self._database.write(write)
        self._trail = trail
        if was_ahead:
            self._first_open = None
            log.warning("The clock was ahead. The months from %s on are open", Month.of(now, zone))
        elif before and trail.is_in_doubt(now) and not before.is_in_doubt(now):
            log.warning(
                "The clock has leapt from %s to %s. Check it. For a week, no statement is mailed and no name expires",
                before.latest.date(),
                now.date(),
            )
        return now

    async def _read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """On a connection and a thread of its own, since starts and stops wait for the database's."""
        if (path := self._database.path) is None:
            return await self._database.read(query)

        def read() -> T:
            with closing(open_existing(path)) as connection:
                return query(connection)

        try:
            return await asyncio.get_running_loop().run_in_executor(None, read)
        except (sqlite3.Error, OSError, InputError) as error:
            raise StoreError(str(error)) from error
