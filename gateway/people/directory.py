"""The people who charge here, their groups, and whose each card and charger is."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from sqlite3 import Connection
from typing import TypeVar

from msgspec.structs import replace

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.part import Part
from gateway.people.tags import TagBook
from gateway.ports.clock import Clock
from gateway.store import people
from gateway.store.database import Database
from gateway.values.person import Group, Holding, Person
from gateway.values.session import Session
from gateway.values.tag import Tag, Verdict

Entry = TypeVar("Entry", Person, Group)

MOST_PEOPLE, MOST_GROUPS = 10_000, 200
LIVE_WITHIN = timedelta(minutes=2)  # a charger's clock may be this far behind ours


class Directory(Part):
    def __init__(self, tags: TagBook, database: Database, clock: Clock) -> None:
        self.tags = tags
        self.groups: dict[str, Group] = {}
        self.editing = asyncio.Lock()  # held from reading what is to be changed until `change` returns
        self._database = database
        self._clock = clock
        self._people: dict[str, Person] = {}
        self._owners: dict[str, Person] = {}  # by charger
        self._links: dict[str, Person] = {}  # by key
        self._past: dict[str, list[Holding]] = {}  # by thing

    async def restore(self) -> None:
        everyone, groups, past = await self._database.read(
            lambda db: (people.load(db), people.load_groups(db), people.past_holdings(db))
        )
        self._take(everyone, groups, past)

    def all(self) -> list[Person]:
        return sorted(self._people.values(), key=lambda person: (person.name.casefold(), person.id))

    def get(self, person_id: str | None) -> Person | None:
        return self._people.get(person_id or "")

    def by_link(self, key: str) -> Person | None:
        return self._links.get(key)

    def group_of(self, person: Person) -> Group | None:
        return self.groups.get(person.group_id or "")

    def owner_of(self, charger: str) -> Person | None:
        return self._owners.get(charger)

    def holder_of(self, id_tag: str | None) -> Person | None:
        tag = self.tags.get(id_tag)
        return self.get(tag.person_id if tag else None)

    def person_at(self, charger: str, id_tag: str | None) -> Person | None:
        """Who would be charging with this card: its holder, or else the charger's owner."""
        return self.holder_of(id_tag) or self.owner_of(charger)

    def attributed(self, session: Session) -> Session:
        """With the person whose card or charger it was when the session started."""
        person = self._holder_then(self._card(session.id_tag or ""), session.started)
        person = person or self.holder_of(session.id_tag)
        if not person and session.verdict in (None, Verdict.ACCEPTED, Verdict.BUDGET_USED):
            person = self._holder_then(f"charger:{session.charger}", session.started)
            person = person or self.owner_of(session.charger)
        person_id = person.id if person else None
        # In OCPP 2.0.1 a card may follow the start, and the price of whoever it seemed to be must not stay.
        return (
            session if person_id == session.person_id else replace(session, person_id=person_id, price=None)
        )

    async def change(
        self,
        *,
        put: Sequence[Person] = (),
        remove: Sequence[Person] = (),
        put_groups: Sequence[Group] = (),
        remove_groups: Sequence[Group] = (),
        put_tags: Sequence[Tag] = (),
        remove_tags: Sequence[Tag] = (),
        also: Callable[[Connection], None] = lambda db: None,
    ) -> None:
        """All or nothing, with `also` last. Raises `StoreError`, or `InputError` if a list would grow too long."""
        everyone = _changed(self._people, put, remove)
        groups = _changed(self.groups, put_groups, remove_groups)
        if len(everyone) > MOST_PEOPLE or len(groups) > MOST_GROUPS:
            raise InputError(
                Text(
                    "There may be at most %(people)s people and %(groups)s groups. Remove some first.",
                    people=MOST_PEOPLE,
                    groups=MOST_GROUPS,
                )
            )
        handovers, now = self._handovers(everyone, put_tags, remove_tags), self._clock.utc_now()
        past: list[Holding] = []

        def save(db: Connection) -> None:
            people.change(db, put, remove)
            people.change_groups(db, put_groups, remove_groups)
            people.hand_over(db, handovers, now)
            also(db)
            past.extend(people.past_holdings(db))

        await self.tags.change(put=put_tags, remove=remove_tags, also=save)
        self._take(everyone, groups, past)

    def _take(self, everyone: Iterable[Person], groups: Iterable[Group], past: Iterable[Holding]) -> None:
        self._people = {person.id: person for person in everyone if not person.removed}
        self.groups = {group.id: group for group in groups}
        self._owners = {charger: p for p in self._people.values() for charger in p.own_chargers}
        self._links = {person.link_key: person for person in self._people.values() if person.link_key}
        self._past = defaultdict(list)
        for holding in past:
            self._past[holding.thing].append(holding)

    def _handovers(
        self, everyone: Iterable[Person], put_tags: Iterable[Tag], remove_tags: Iterable[Tag]
    ) -> list[tuple[str, str | None]]:
        owners = {charger: person.id for person in everyone for charger in person.own_chargers}
        before = {charger: person.id for charger, person in self._owners.items()}
        found = [(f"charger:{c}", owners.get(c)) for c in before | owners if before.get(c) != owners.get(c)]
        found += [(self._card(tag.id_tag), None) for tag in remove_tags if tag.person_id]
        for tag in put_tags:
            holder = self.holder_of(tag.id_tag)
            if tag.person_id != (holder.id if holder else None):
                found.append((self._card(tag.id_tag), tag.person_id))
        return found

    def _card(self, id_tag: str) -> str:
        return f"card:{self.tags.key_of(id_tag)}"

    def _holder_then(self, thing: str, at: datetime) -> Person | None:
        """None unless it has changed hands since."""
        if at > self._clock.utc_now() - LIVE_WITHIN:
            return None
        held = (h for h in self._past.get(thing, ()) if h.until and h.since <= at < h.until)
        return next((self.get(holding.person_id) for holding in held), None)


def _changed(by_id: dict[str, Entry], put: Iterable[Entry], remove: Iterable[Entry]) -> list[Entry]:
    gone = {entry.id for entry in remove}
    return [entry for entry in (by_id | {entry.id: entry for entry in put}).values() if entry.id not in gone]
