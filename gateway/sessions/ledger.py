"""One charger's sessions. A start or a stop returns once it is on disk, and repeating it does no harm."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from sqlite3 import Connection

from msgspec.structs import replace

from gateway.errors import StoreError
from gateway.planning.inputs.habits import RECENT_VISITS, PastVisit
from gateway.ports.clock import Clock
from gateway.ports.reports import CHARGING_STATUSES, Start, Stop
from gateway.sessions import matching
from gateway.sessions.counting import EnergyCounter
from gateway.sessions.energy import with_start
from gateway.sessions.place import Place
from gateway.store import sessions
from gateway.store.database import Database
from gateway.values.session import END_INFERRED, Session


class Ledger:
    """Any coroutine here may raise `StoreError`, and then the charger's message must go unacknowledged."""

    def __init__(
        self,
        charger: str,
        connectors: Mapping[int, Place],
        database: Database,
        clock: Clock,
    ) -> None:
        self._charger = charger
        self._connectors = connectors
        self.counter = EnergyCounter()
        self.attributed: Callable[[Session], Session] = lambda session: session  # gives it its person
        self._database = database
        self._clock = clock
        # An old socket may still be at work when the charger repeats its message on a new one.
        self._lock = asyncio.Lock()

    def running(self, transaction_id: str) -> Session | None:
        for connector in self._connectors.values():
            session = connector.running_session
            if session and session.transaction_id == transaction_id:
                return session
        return None

    async def find(self, transaction_id: str) -> Session | None:
        return self.running(transaction_id) or await self._database.read(
            lambda db: sessions.by_transaction(db, self._charger, transaction_id)
        )

    async def past_visits(self, id_tag: str) -> list[PastVisit]:
        found = await self._database.read(lambda db: sessions.finished_by_tag(db, id_tag, RECENT_VISITS))
        return [PastVisit(s.started, (s.ended or s.started) - s.started, s.energy_wh or 0.0) for s in found]

    async def start(self, start: Start) -> Session:
        async with self._lock:
            known = None
            if key := start.key:
                known = await self._database.read(lambda db: sessions.by_start_key(db, self._charger, key))
            if known and self.is_reused(known, start):
                await self.amend(replace(known, start_key=None))
                known = None
            if known and (known.ended or self.running(known.transaction_id)):
                return known
            # If it is known but not running, it was saved too slowly to be acknowledged, or had no place.
            return await self._open(
                replace(known, connector=start.connector)
                if known
                else self.attributed(matching.new_session(self._charger, start)),
                is_replay=start.is_replay,
            )

    async def stop(self, stop: Stop) -> Session:
        """A stop that fits no session is stored by itself; no other session is ended in its place."""
        async with self._lock:
            session = await self.find(stop.transaction_id) if stop.transaction_id else None
            if session and matching.ended_otherwise(session, stop):
                session = None
            if session is None and (key := stop.key):
                if known := await self._database.read(
                    lambda db: sessions.by_stop_key(db, self._charger, key)
                ):
                    return known
                session = None if stop.transaction_id else self._only_match(stop)
                session = session and replace(session, stop_key=key)
            if session is None:
                alone = self.attributed(matching.unmatched(self._charger, stop))
                return await self._database.write(lambda db: sessions.add(db, alone))
            if session.ended and session.end_reason != END_INFERRED:
                return session
            ended = matching.stopped(self.counter.at_stop(session, stop), stop)
            await self._close(ended, is_live=stop.is_live)
            return ended

    async def infer_end(self, number: int) -> None:
        """The connector is free, but no stop has come. Never raises: it can be tried again later."""
        async with self._lock:
            connector = self._connectors.get(number)
            if connector and (session := connector.running_session):
                with suppress(StoreError):
                    await self._close(matching.inferred(session, self._clock.utc_now()), is_live=True)

    async def reopen(self, session: Session) -> None:
        """Its end was inferred, but it turns out to be running."""
        async with self._lock:
            await self._open(replace(session, ended=None, end_reason=None, end_unmeasured=False))

    def is_reused(self, known: Session, start: Start) -> bool:
        return matching.is_reused(known, start, self._clock.utc_now())

    async def take_overtaken_start(self, session: Session, start: Start) -> Session:
        if (whole := matching.with_overtaken_start(session, start)) != session:
            await self.amend(whole)
        return whole

    async def take_tag(self, session: Session, id_tag: str | None, verdict: str | None) -> Session:
        """A tag, or the verdict on it, has come after the start."""
        session = self.attributed(replace(session, id_tag=id_tag, verdict=verdict))
        await self.amend(session)
        return session

    async def take_first_reading(self, session: Session, register_wh: float) -> None:
        await self.amend(with_start(session, register_wh, 0.0))

    async def amend(self, session: Session) -> None:
        """Save a correction."""
        await self._database.write(lambda db: sessions.update(db, session))
        connector = self._connectors.get(session.connector)
        if connector and connector.session and connector.session.id == session.id:
            connector.session = session

    async def _open(self, session: Session, *, is_replay: bool = False) -> Session:
        connector = self._connectors.get(session.connector)
        before = connector.running_session if connector else None
        if (
            connector
            and before
            and matching.is_history(session, before, connector.status, is_replay=is_replay)
        ):
            # A replay from before the running session: it belongs to history, and its stop will follow.
            session, before, connector = matching.inferred(session, session.started), None, None

        displaced = (
            connector.scored(matching.inferred(before, session.started)) if connector and before else None
        )

        def save(db: Connection) -> Session:
            if displaced:
                sessions.update(db, displaced)
            if not session.id:
                return sessions.add(db, session)
            sessions.update(db, session)
            return session

        now_s = self._clock.now_s()
        if connector and not before:
            connector.expect_car(now_s)
        saved = await self._database.write(save)
        if connector:
            connector.begin_session(saved)
            self.counter.register_seen.pop(saved.connector, None)
            if before:
                connector.replace_visit(now_s)
            connector.begin_visit(now_s)
            connector.doubt_limit()
        return saved

    async def _close(self, session: Session, *, is_live: bool) -> None:
        connector = self._connectors.get(session.connector)
        running = connector.running_session if connector else None
        if connector and running and running.id == session.id:
            # The current is free whether or not the disk takes the record.
            now_s, now = self._clock.now_s(), self._clock.utc_now()
            ended_s = now_s - (now - (session.ended or now)).total_seconds()
            charges_since = connector.status in CHARGING_STATUSES and connector.status_reported_s > ended_s
            if charges_since and not is_live:
                connector.replace_visit(now_s)
            else:
                connector.end_visit(now_s)
        await self.amend(connector.scored(session) if connector else session)

    def _only_match(self, stop: Stop) -> Session | None:
        fitting = [
            session
            for connector in self._connectors.values()
            if (session := connector.session)
            and (session.ended is None or session.end_reason == END_INFERRED)
            and stop.at >= session.started - matching.CLOCK_SLACK
            and self.counter.register_fits(session, stop, len(self._connectors))
        ]
        return fitting[0] if len(fitting) == 1 else None
