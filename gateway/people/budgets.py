"""How much of a monthly budget is used. A session counts for the month in which it ends, as on a statement."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime

from gateway.errors import StoreError
from gateway.part import Part
from gateway.people.directory import Directory
from gateway.store import people
from gateway.store.database import Database
from gateway.values.need import LONGEST_STAY
from gateway.values.person import Person
from gateway.values.session import Session

REFRESH_S = 60.0  # for sessions that were assigned afterwards, or reported late


class Budgets(Part):
    def __init__(
        self,
        directory: Directory,
        live_sessions: Callable[[], Iterable[Session]],
        local_now: Callable[[], datetime],
        database: Database,
    ) -> None:
        """`live_sessions` gives each connector's latest, which may be ahead of the disk."""
        self._directory = directory
        self._live_sessions = live_sessions
        self._local_now = local_now
        self._database = database
        self._sessions: defaultdict[str, dict[int, Session]] = defaultdict(dict)  # by person and id

    async def restore(self) -> None:
        await self.refresh()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(REFRESH_S)
            await self.refresh()

    async def refresh(self) -> None:
        """Call when a person has been given a budget."""
        if ids := [person.id for person in self._directory.all() if person.budget_kwh is not None]:
            since = self.month_start()
            with suppress(StoreError):  # the database raises the alert
                found = await self._database.read(
                    lambda db: {each: people.sessions_since(db, each, since, LONGEST_STAY) for each in ids}
                )
                self._sessions = defaultdict(
                    dict, {key: {s.id: s for s in own} for key, own in found.items()}
                )

    def month_start(self) -> datetime:
        return self._local_now().replace(day=1, hour=0, minute=0, second=0, microsecond=0)

    def used_wh(self, person: Person) -> float:
        """Of someone who has a budget."""
        own, since = self._sessions[person.id], self.month_start()
        own |= {session.id: session for session in self._live_sessions() if session.person_id == person.id}
        return sum(s.energy_wh or 0.0 for s in own.values() if s.ended is None or s.ended >= since)

    def is_used_up(self, person: Person) -> bool:
        return person.budget_kwh is not None and self.used_wh(person) >= person.budget_kwh * 1000
