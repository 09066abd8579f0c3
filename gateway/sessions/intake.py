"""Takes in one charger's samples: finds their session, counts its energy, and hands them to the connector."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta

from gateway.errors import StoreError
from gateway.ports.clock import Clock
from gateway.ports.reports import Sample, Start
from gateway.sessions.ledger import Ledger
from gateway.sessions.place import LATE_SAMPLES_FOR_S, Place
from gateway.values.session import END_INFERRED, Session


class SampleIntake:
    def __init__(self, ledger: Ledger, connectors: Mapping[int, Place], clock: Clock) -> None:
        self._ledger = ledger
        self._connectors = connectors
        self._clock = clock

    async def record(self, number: int, transaction_id: str | None, samples: list[Sample]) -> None:
        """Take in samples, oldest first. Those of the running session reach the disk with the next batch."""
        connector = self._connectors.get(number)
        running = connector.running_session if connector else None
        if transaction_id is not None and (running is None or running.transaction_id != transaction_id):
            with suppress(StoreError):  # the readings are needed for control whatever the disk does
                session = await self._ledger.find(transaction_id)
                if session and (session.connector == number or session.ended):
                    if not await self._resumes(session, samples):
                        return
                elif running is None and samples:
                    await self._ledger.start(
                        Start(number, samples[0].taken_at, transaction_id, is_unseen=True)
                    )
        if connector is None:
            return
        now_s = self._clock.now_s()
        for sample in samples:
            if connector.has_newer_than(sample, now_s):
                continue
            if sample.energy_wh is not None and (running := connector.running_session):
                connector.session = self._ledger.counter.with_register(
                    running, sample.energy_wh, sample.taken_at
                )
                self._ledger.counter.register_seen[number] = sample.taken_at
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
            await self._ledger.reopen(session)
            return True
        updated = session
        for sample in samples:
            if sample.energy_wh is not None:
                updated = self._ledger.counter.with_register(updated, sample.energy_wh, sample.taken_at)
        if updated != session:
            await self._ledger.amend(updated)
        return is_present
