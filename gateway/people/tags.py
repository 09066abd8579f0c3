"""Who may charge. A card is found under any of its spellings: see `card_key`."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from sqlite3 import Connection

from gateway.errors import InputError
from gateway.part import Part
from gateway.site.model import AuthorizationSettings
from gateway.store import tags
from gateway.store.database import Database
from gateway.values.tag import Tag, Verdict, card_key, verdict_on

MOST_TAGS = 50_000
LONGEST_TAG = 36  # in OCPP 2.0.1; 1.6 stops at 20
TAG_PATTERN = r"^[!-~]([ -~]*[!-~])?$"
PARENT_PATTERN = r"^[!-~]([ -~]{0,18}[!-~])?$"  # at most 20 characters, so that both versions can carry it


class TagBook(Part):
    def __init__(self, settings: AuthorizationSettings, database: Database) -> None:
        self.settings = settings
        self._database = database
        self._lock = asyncio.Lock()
        self._index = _Index(())

    async def restore(self) -> None:
        self._index = await self._database.read(lambda db: _Index(tags.load(db)))

    def all(self) -> list[Tag]:
        return [self._index.spelled[key] for key in sorted(self._index.spelled)]

    def of_person(self, person_id: str) -> list[Tag]:
        return self._index.of_person.get(person_id, [])

    def get(self, id_tag: str | None) -> Tag | None:
        """An older list may hold two spellings of a number. Those stay two cards, and a third is the stricter."""
        if not id_tag:
            return None
        return self._index.spelled.get(id_tag.casefold()) or max(
            self._index.alike.get(card_key(id_tag), ()), key=lambda tag: tag.blocked, default=None
        )

    def key_of(self, id_tag: str) -> str:
        """Equal for all spellings of one card."""
        key = card_key(id_tag)
        if len(self._index.alike.get(key, ())) > 1 and (tag := self.get(id_tag)):
            return tag.id_tag.casefold()
        return key

    def verdict(self, id_tag: str | None, now: datetime) -> Verdict:
        """A tag that is listed as blocked or expired is refused at an open site too."""
        if tag := self.get(id_tag):
            return verdict_on(tag, now)
        return Verdict.ACCEPTED if self.settings.mode == "open" else Verdict.UNKNOWN

    async def change(
        self,
        *,
        put: Iterable[Tag] = (),
        remove: Iterable[Tag] = (),
        also: Callable[[Connection], None] = lambda db: None,
    ) -> None:
        """All or nothing. Raises `StoreError`, or `InputError` if the list would grow too long."""
        async with self._lock:
            added = {self.key_of(tag.id_tag): tag for tag in put}.values()
            listed = filter(None, (self.get(tag.id_tag) for tag in (*remove, *added)))
            gone = {tag.id_tag.casefold(): tag for tag in listed}
            after = [*(tag for key, tag in self._index.spelled.items() if key not in gone), *added]
            if len(after) > MOST_TAGS:
                raise InputError(f"The list may hold at most {MOST_TAGS:,} tags. Remove some first.")

            def save(db: Connection) -> _Index:
                tags.change(db, gone.values(), added)
                also(db)
                return _Index(after)  # here, since a long list would hold up the event loop

            self._index = await self._database.write(save)


class _Index:
    def __init__(self, listed: Iterable[Tag]) -> None:
        self.spelled = {tag.id_tag.casefold(): tag for tag in listed}
        self.alike: dict[str, list[Tag]] = defaultdict(list)
        self.of_person: dict[str | None, list[Tag]] = defaultdict(list)
        for _, tag in sorted(self.spelled.items()):
            self.alike[card_key(tag.id_tag)].append(tag)
            self.of_person[tag.person_id].append(tag)
