"""The cards that were lately held to a charger: the latest showing of each at each."""

from collections.abc import Callable

from gateway.people.tags import TagBook
from gateway.ports.clock import Clock
from gateway.store import seen_tags
from gateway.store.batches import BatchedLog
from gateway.store.database import Database
from gateway.text_files import printable
from gateway.values.tag import SeenTag, Verdict

LONGEST_SHOWN = 64
REST_S = 1.0


class SeenCards(BatchedLog[SeenTag]):
    def __init__(self, tags: TagBook, database: Database, clock: Clock) -> None:
        super().__init__(database, seen_tags.add, REST_S)
        self._tags = tags
        self._clock = clock
        self._seen: dict[tuple[str, str], SeenTag] = {}  # oldest first

    async def restore(self) -> None:
        for seen in await self._database.read(seen_tags.load):
            self._keep(seen)

    def note(self, id_tag: str, charger: str, verdict: Verdict) -> None:
        now = self._clock.utc_now().replace(microsecond=0)
        seen = SeenTag(printable(id_tag)[:LONGEST_SHOWN], charger, now, verdict)
        self._keep(seen)
        self.add(seen)

    def newest_first(self) -> list[SeenTag]:
        return list(reversed(self._seen.values()))

    def refused_first(self) -> list[SeenTag]:
        """Each card once, as it was last seen."""
        latest: dict[str, SeenTag] = {}
        for seen in self.newest_first():
            latest.setdefault(self._tags.key_of(seen.id_tag), seen)
        return sorted(latest.values(), key=lambda seen: seen.verdict is Verdict.ACCEPTED)

    async def forget(self, is_due: Callable[[SeenTag], bool]) -> None:
        """Raises `StoreError`."""
        await self.flush()
        await self._database.write(lambda db: seen_tags.remove(db, filter(is_due, seen_tags.load(db))))
        self._seen = {key: seen for key, seen in self._seen.items() if not is_due(seen)}

    def _keep(self, seen: SeenTag) -> None:
        key = (self._tags.key_of(seen.id_tag), seen.charger)
        self._seen.pop(key, None)
        self._seen[key] = seen
        if len(self._seen) > seen_tags.MOST_KEPT:
            del self._seen[next(iter(self._seen))]
