"""Who may charge. Tags are compared without regard to letter case, as OCPP asks."""

import asyncio
from collections.abc import Iterable
from datetime import datetime

from gateway.errors import InputError
from gateway.part import Part
from gateway.site.model import AuthorizationSettings
from gateway.store import tags
from gateway.store.database import Database
from gateway.values.tag import Tag, Verdict, verdict_on

MOST_TAGS = 50_000
LONGEST_TAG = 36  # in OCPP 2.0.1; 1.6 stops at 20
PARENT_PATTERN = r"^[!-~]([ -~]{0,18}[!-~])?$"  # at most 20 characters, so that both versions can carry it


class TagBook(Part):
    def __init__(self, settings: AuthorizationSettings, database: Database) -> None:
        self.settings = settings
        self._database = database
        self._tags: dict[str, Tag] = {}
        self._lock = asyncio.Lock()

    async def restore(self) -> None:
        self._tags = {tag.id_tag.casefold(): tag for tag in await self._database.read(tags.load)}

    def all(self) -> list[Tag]:
        return [self._tags[key] for key in sorted(self._tags)]

    def get(self, id_tag: str | None) -> Tag | None:
        return self._tags.get(id_tag.casefold()) if id_tag else None

    def verdict(self, id_tag: str | None, now: datetime) -> Verdict:
        """A tag that is listed as blocked or expired is refused at an open site too."""
        if tag := self.get(id_tag):
            return verdict_on(tag, now)
        return Verdict.ACCEPTED if self.settings.mode == "open" else Verdict.UNKNOWN

    async def change(self, *, put: Iterable[Tag] = (), remove: Iterable[Tag] = ()) -> None:
        """All or nothing. Raises `StoreError`, or `InputError` if the list would grow too long."""
        async with self._lock:
            added = {tag.id_tag.casefold(): tag for tag in put}
            gone = {tag.id_tag.casefold() for tag in remove} | added.keys()
            after = {key: tag for key, tag in self._tags.items() if key not in gone} | added
            if len(after) > MOST_TAGS:
                raise InputError(f"The list may hold at most {MOST_TAGS:,} tags. Remove some first.")
            removed = [self._tags[key] for key in gone if key in self._tags]
            await self._database.write(lambda db: tags.change(db, removed, added.values()))
            self._tags = after
