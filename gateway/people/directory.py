"""The people who charge here, their groups, and whose each card and charger is."""

from collections import defaultdict
from datetime import datetime, timedelta

from msgspec.structs import replace

from gateway.part import Part
from gateway.people.tags import TagBook
from gateway.ports.clock import Clock
from gateway.store import people
from gateway.store.database import Database
from gateway.values.person import Group, Holding, Person
from gateway.values.session import Session
from gateway.values.tag import Verdict

LIVE_WITHIN = timedelta(minutes=2)  # a charger's clock may be this far behind ours


class Directory(Part):
    def __init__(self, tags: TagBook, database: Database, clock: Clock) -> None:
        self.tags = tags
        self.groups: dict[str, Group] = {}
        self._database = database
        self._clock = clock
        self._people: dict[str, Person] = {}
        self._owners: dict[str, Person] = {}  # by charger
        self._past: dict[str, list[Holding]] = {}  # by thing

    async def restore(self) -> None:
        everyone, groups, holdings = await self._database.read(
            lambda db: (people.load(db), people.load_groups(db), people.load_holdings(db))
        )
        self._people = {person.id: person for person in everyone if not person.removed}
        self.groups = {group.id: group for group in groups}
        self._owners = {charger: p for p in self._people.values() for charger in p.own_chargers}
        self._past = defaultdict(list)
        for holding in holdings:
            if holding.until:
                self._past[holding.thing].append(holding)

    def get(self, person_id: str | None) -> Person | None:
        return self._people.get(person_id or "")

    def group_of(self, person: Person) -> Group | None:
        return self.groups.get(person.group_id or "")

    def person_at(self, charger: str, id_tag: str | None) -> Person | None:
        """Who would be charging with this card: its holder, or else the charger's owner."""
        tag = self.tags.get(id_tag)
        return self.get(tag.person_id if tag else None) or self._owners.get(charger)

    def attributed(self, session: Session) -> Session:
        """With the person whose card or charger it was when the session started."""
        tag, owner = self.tags.get(session.id_tag), self._owners.get(session.charger)
        person_id = tag and (
            self._holder_then(f"card:{tag.id_tag.casefold()}", session.started) or tag.person_id
        )
        if not person_id and session.verdict in (None, Verdict.ACCEPTED):
            person_id = self._holder_then(f"charger:{session.charger}", session.started) or (
                owner and owner.id
            )
        return replace(session, person_id=person_id or None)

    def _holder_then(self, thing: str, at: datetime) -> str | None:
        """None unless it has changed hands since."""
        if at > self._clock.utc_now() - LIVE_WITHIN:
            return None
        return next((h.person_id for h in self._past.get(thing, ()) if h.since <= at < (h.until or at)), None)
