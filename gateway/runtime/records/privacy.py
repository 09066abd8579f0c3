"""Removes a person on request, and old names once the site's period for them has passed. The totals stay."""

import asyncio
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from gateway.errors import InputError, StoreError
from gateway.language.text import Text
from gateway.part import Part
from gateway.people.directory import Directory
from gateway.people.enrolment import still_blocked
from gateway.people.seen_cards import SeenCards
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.journal import Journal
from gateway.runtime.records.statements import Statements
from gateway.statements.month import Month
from gateway.store import personal_data
from gateway.store.database import Database
from gateway.values.person import Person
from gateway.values.tag import tag_hint

LOOK_EVERY_S = 60.0


class Privacy(Part):
    def __init__(
        self,
        site: LiveSite,
        people: Directory,
        seen: SeenCards,
        statements: Statements,
        journal: Journal,
        database: Database,
        clock: Clock,
    ) -> None:
        self._site = site
        self._people = people
        self._seen = seen
        self._statements = statements
        self._journal = journal
        self._database = database
        self._clock = clock

    async def remove(self, person: Person, actor: str, *, with_signed: bool) -> None:
        """Call while holding `Directory.editing`. Raises `InputError` and `StoreError`."""
        book, now = self._people.tags, self._clock.utc_now()
        tags = book.of_person(person.id)
        keys = {book.key_of(tag.id_tag) for tag in tags}

        def is_theirs(id_tag: str | None) -> bool:
            return book.key_of(id_tag or "") in keys

        await self._journal.flush()
        used = await self._database.read(lambda db: personal_data.spellings(db, is_theirs, person.id))
        remains = Person(id=personal_data.nameless_id(), name="", created=now, removed=now)
        cards = [*used, *(tag.id_tag for tag in tags)]
        names = [person.name, *(tag.name for tag in tags if tag.name), *map(tag_hint, cards)]
        async with self._statements.turn:
            running = filter(None, (live.running_session for live in self._site.connectors.values()))
            if any(session.person_id == person.id for session in running):
                raise InputError(Text("This person is charging. Remove them once the session has ended."))
            await self._people.change(
                remove=[person],
                remove_tags=tags,
                put_tags=still_blocked(tags),
                also=lambda db: personal_data.remove(
                    db, person.id, remains, cards, names, with_signed=with_signed
                ),
            )
        for live in self._site.connectors.values():  # a late stop would save the session again
            if (own := live.session) and own.person_id == person.id:
                live.session = replace(own, id_tag=None, start_key=None, person_id=remains.id)
            elif own and own.ended and own.person_id is None and is_theirs(own.id_tag):
                live.session = replace(own, id_tag=None, start_key=None)
        self._journal.record(actor, "remove-person", remains.id)
        gone = keys | {book.key_of(card) for card in used if not self._people.holder_of(card)}
        await self._seen.forget(lambda seen: book.key_of(seen.id_tag) in gone)

    async def run(self) -> None:
        done: object = None
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            days, now = self._site.stated.file.storage.keep_names_days, self._clock.utc_now()
            if days and done != (days, now.date()):
                with suppress(StoreError):  # the database raises the alert
                    if trusted := await self._statements.trusted_now():
                        await self._expire(trusted - timedelta(days))
                        done = (days, trusted.date())

    async def _expire(self, before: datetime) -> None:
        """In small writes, since starts and stops wait for the same thread."""
        after_id: int | None = 0
        while after_id is not None:
            after_id = await self._database.write(
                partial(personal_data.expire_sessions, before=before, after_id=after_id)
            )
        first_kept = str(Month.of(before, ZoneInfo(self._site.stated.file.timezone)))
        for month in await self._database.read(lambda db: personal_data.closed_before(db, first_kept)):
            async with self._statements.turn:
                await self._database.write(partial(personal_data.expire_month, month=month))
        await self._database.write(lambda db: personal_data.expire_logs(db, before))
        await self._seen.forget(lambda seen: seen.at < before)
