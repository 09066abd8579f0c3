"""One charger's sessions. A start or a stop returns once it is on disk, and repeating it does no harm."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from sqlite3 import Connection

from msgspec.structs import replace

from gateway.chargers.connector.live import LATE_SAMPLES_FOR_S, LiveConnector
from gateway.errors import StoreError
from gateway.planning.inputs.habits import RECENT_VISITS, PastVisit
from gateway.planning.inputs.prices import Prices
from gateway.ports.clock import Clock
from gateway.ports.reports import CHARGING_STATUSES, Sample, Start, Status, Stop
from gateway.sessions.energy import JUMP_SLACK_WH, ROUNDING_WH, with_cost, with_register, with_start
from gateway.store import sessions
from gateway.store.database import Database
from gateway.values.session import END_INFERRED, UNPLACED, Session

CLOCK_SLACK = timedelta(minutes=1)
FALSE_START = timedelta(seconds=3)


class Ledger:
    """Any coroutine here may raise `StoreError`, and then the charger's message must go unacknowledged."""

    def __init__(
        self,
        charger: str,
        connectors: Mapping[int, LiveConnector],
        database: Database,
        clock: Clock,
    ) -> None:
        self._charger = charger
        self._connectors = connectors
        self.max_power_w = 0.0  # of one connector; a register that runs faster has jumped
        self.prices: Callable[[], Prices | None] | None = None
        self._database = database
        self._clock = clock
        self._register_seen: dict[int, datetime] = {}  # by connector, for the running session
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
                replace(known, connector=start.connector) if known else self._new_session(start),
                is_replay=start.is_replay,
            )

    async def stop(self, stop: Stop) -> Session:
        """A stop that fits no session is stored by itself; no other session is ended in its place."""
        async with self._lock:
            session = await self.find(stop.transaction_id) if stop.transaction_id else None
            if session and self._ended_otherwise(session, stop):
                session = None
            if session is None and (key := stop.key):
                if known := await self._database.read(
                    lambda db: sessions.by_stop_key(db, self._charger, key)
                ):
                    return known
                session = None if stop.transaction_id else self._only_match(stop)
                session = session and replace(session, stop_key=key)
            if session is None:
                return await self._database.write(lambda db: sessions.add(db, self._unmatched(stop)))
            if session.ended and session.end_reason != END_INFERRED:
                return session
            if stop.start_wh is not None:
                possible_wh = self.max_power_w * (stop.at - session.started).total_seconds() / 3600
                session = self._priced(
                    with_start(session, stop.start_wh, possible_wh), session, session.started, stop.at
                )
            if stop.register_wh is not None:
                session = self._with_register(session, stop.register_wh, stop.at)
            ended = self._stopped(session, stop)
            await self._close(ended, is_live=stop.is_live)
            return ended

    async def infer_end(self, number: int) -> None:
        """The connector is free, but no stop has come. Never raises: it can be tried again later."""
        async with self._lock:
            connector = self._connectors.get(number)
            if connector and (session := connector.running_session):
                with suppress(StoreError):
                    await self._close(self._inferred(session, self._clock.utc_now()), is_live=True)

    async def amend(self, session: Session) -> None:
        """Save a correction, such as a tag that came after the start."""
        await self._database.write(lambda db: sessions.update(db, session))
        connector = self._connectors.get(session.connector)
        if connector and connector.session and connector.session.id == session.id:
            connector.session = session

    async def record(self, number: int, transaction_id: str | None, samples: list[Sample]) -> None:
        """Take in samples, oldest first. Those of the running session reach the disk with the next batch."""
        connector = self._connectors.get(number)
        running = connector.running_session if connector else None
        if transaction_id is not None and (running is None or running.transaction_id != transaction_id):
            with suppress(StoreError):  # the readings are needed for control whatever the disk does
                session = await self.find(transaction_id)
                if session and (session.connector == number or session.ended):
                    if not await self._resumes(session, samples):
                        return
                elif running is None and samples:
                    await self.start(Start(number, samples[0].taken_at, transaction_id, is_unseen=True))
        if connector is None:
            return
        now_s = self._clock.now_s()
        for sample in samples:
            if connector.readings.is_superseded(sample, now_s):
                continue
            if sample.energy_wh is not None and (running := connector.running_session):
                connector.session = self._with_register(running, sample.energy_wh, sample.taken_at)
                self._register_seen[number] = sample.taken_at
            connector.report_sample(sample, now_s)

    async def _resumes(self, session: Session, samples: list[Sample]) -> bool:
        """Deal with samples of a session that is not running. Returns whether they show the present."""
        connector = self._connectors.get(session.connector)
        is_free = connector is not None and connector.running_session is None
        is_present = is_free and all(sample.is_live for sample in samples)
        if session.ended and session.end_reason != END_INFERRED:
            late_until = session.ended + timedelta(seconds=LATE_SAMPLES_FOR_S)
            return is_present and any(sample.taken_at > late_until for sample in samples)
        if is_present and connector and connector.limit:
            async with self._lock:
                await self._open(replace(session, ended=None, end_reason=None, end_unmeasured=False))
            return True
        updated = session
        for sample in samples:
            if sample.energy_wh is not None:
                updated = self._with_register(updated, sample.energy_wh, sample.taken_at)
        if updated != session:
            await self.amend(updated)
        return is_present

    def is_reused(self, known: Session, start: Start) -> bool:
        """Whether a start that looks like a repeat is a new session, from a stuck clock or a reset counter."""
        if known.ended is None or known.end_reason == END_INFERRED:
            return False
        is_false_start = self._clock.utc_now() - known.started < FALSE_START and not known.energy_wh
        return start.at > known.ended + FALSE_START or (is_false_start and start.transaction_id is None)

    def _is_history(
        self, session: Session, running: Session, status: Status | None, *, is_replay: bool
    ) -> bool:
        """An old date alone may also come from a clock that was set back."""
        if is_replay:
            return session.started <= running.started
        is_later_wh = (session.meter_start_wh or 0) > (running.meter_start_wh or math.inf)
        is_older = bool(running.start_key) and session.started < running.started - CLOCK_SLACK
        return is_older and not is_later_wh and status is not Status.PREPARING

    def _new_session(self, start: Start) -> Session:
        session = Session(
            0,
            self._charger,
            start.connector,
            start.transaction_id or "",
            start.key,
            start.id_tag,
            start.at,
            verdict=start.verdict,
            start_unseen=start.is_unseen,
            start_unmeasured=start.is_unseen or start.register_wh is None,
        )
        return session if start.register_wh is None else with_register(session, start.register_wh, 0.0)

    async def _open(self, session: Session, *, is_replay: bool = False) -> Session:
        connector = self._connectors.get(session.connector)
        before = connector.running_session if connector else None
        if connector and before and self._is_history(session, before, connector.status, is_replay=is_replay):
            # A replay from before the running session: it belongs to history, and its stop will follow.
            session, before, connector = self._inferred(session, session.started), None, None

        displaced = (
            connector.scored(self._inferred(before, session.started)) if connector and before else None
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
            self._register_seen.pop(saved.connector, None)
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

    @staticmethod
    def _ended_otherwise(session: Session, stop: Stop) -> bool:
        """A later stop with more energy is no repeat, although it bears the same id."""
        if not (
            stop.key
            and session.ended
            and session.end_reason != END_INFERRED
            and session.baseline_wh is not None
        ):
            return False
        more_wh = (stop.register_wh or 0.0) - session.baseline_wh - (session.energy_wh or 0.0)
        return more_wh > ROUNDING_WH and stop.at > session.ended + CLOCK_SLACK

    def _unmatched(self, stop: Stop) -> Session:
        # Marked, so that the charger's number cannot be taken for one that we issue later.
        start = Start(UNPLACED, stop.at, f"unmatched:{stop.transaction_id or 0}", id_tag=stop.id_tag)
        session = self._stopped(self._new_session(start), stop)
        if stop.start_wh is not None and stop.register_wh is not None and stop.register_wh >= stop.start_wh:
            session = replace(
                session,
                meter_start_wh=stop.start_wh,
                energy_wh=stop.register_wh - stop.start_wh,
                start_unmeasured=False,
            )
        return replace(session, stop_key=stop.key)

    def _only_match(self, stop: Stop) -> Session | None:
        fitting = [
            session
            for connector in self._connectors.values()
            if (session := connector.session)
            and (session.ended is None or session.end_reason == END_INFERRED)
            and stop.at >= session.started - CLOCK_SLACK
            and self._register_fits(session, stop)
        ]
        return fitting[0] if len(fitting) == 1 else None

    def _register_fits(self, session: Session, stop: Stop) -> bool:
        if stop.register_wh is None or session.baseline_wh is None:
            return True
        step_wh = stop.register_wh - session.baseline_wh - (session.energy_wh or 0.0)
        slack_wh = JUMP_SLACK_WH if len(self._connectors) == 1 else 10 * ROUNDING_WH
        return -ROUNDING_WH <= step_wh <= self._possible_wh(self._seen(session), stop.at) + slack_wh

    def _with_register(self, session: Session, register_wh: float, at: datetime) -> Session:
        seen = self._seen(session)
        updated = with_register(session, register_wh, self._possible_wh(seen, at))
        return self._priced(updated, session, seen, at)

    def _priced(self, updated: Session, before: Session, start: datetime, end: datetime) -> Session:
        prices = self.prices() if self.prices else None
        return with_cost(updated, before, prices.mean(start.timestamp(), end.timestamp()) if prices else None)

    def _seen(self, session: Session) -> datetime:
        """When its register was last read."""
        return (
            session.started
            if session.ended
            else max(self._register_seen.get(session.connector, session.started), session.started)
        )

    def _possible_wh(self, seen: datetime, at: datetime) -> float:
        return self.max_power_w * max((at - seen).total_seconds(), 0.0) / 3600

    @staticmethod
    def _stopped(session: Session, stop: Stop) -> Session:
        ended, reason = max(stop.at, session.started), stop.reason or "Local"
        return replace(session, ended=ended, end_reason=reason, end_unmeasured=stop.register_wh is None)

    @staticmethod
    def _inferred(session: Session, at: datetime) -> Session:
        return replace(session, ended=max(at, session.started), end_reason=END_INFERRED, end_unmeasured=True)
