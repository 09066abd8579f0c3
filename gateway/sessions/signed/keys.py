"""Which key each connector's meter signs with. One that comes with a record proves only that the two match."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from sqlite3 import Connection

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.site.meter_keys import is_whole_key
from gateway.site.model import ChargerEntry
from gateway.store import meter_keys
from gateway.store.database import Database
from gateway.store.meter_keys import Place
from gateway.values.alert import Alert
from gateway.values.session import UNPLACED, Session
from gateway.values.signed import OCMF, Key, KeySource, SignedReading


class MeterKeys(Part):
    def __init__(
        self,
        entry_of: Callable[[str], ChargerEntry | None],
        database: Database,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self._entry_of = entry_of
        self._database = database
        self._clock = clock
        self._wake = wake
        self._seen: dict[Place, list[Key]] = {}  # newest first

    async def restore(self) -> None:
        self._seen = await self._database.read(meter_keys.every)

    def note(self, place: Place, stored: list[Key]) -> None:
        if stored != self._seen.get(place, []):
            self._seen[place] = stored
            self._wake()

    def is_listed(self, place: Place) -> bool:
        entry = self._entry_of(place[0])
        return entry is not None and 0 < place[1] <= entry.connectors

    def named(self, place: Place) -> str | None:
        entry, number = self._entry_of(place[0]), place[1]
        keys = entry.meter_key if entry else ()
        return keys[0] if len(keys) == 1 else keys[number - 1] if 0 < number <= len(keys) else None

    def in_force(self, place: Place) -> Key | None:
        if named := self.named(place):
            return Key(named, KeySource.SITE_FILE)
        return next(iter(_trusted(self._seen.get(place, []), None)), None)

    def waiting(self, place: Place) -> str | None:
        """Another key that the meter has sent since."""
        sent = next((key.hex for key in self._seen.get(place, []) if key.source is KeySource.RECORD), None)
        return sent if sent and (own := self.in_force(place)) and own.hex != sent else None

    def for_session(self, session: Session, readings: list[SignedReading]) -> list[Key]:
        """The keys that its meter may have had, the likeliest first."""
        entry = self._entry_of(session.charger)
        is_unplaced = session.connector == UNPLACED and entry
        numbers = range(1, entry.connectors + 1) if entry and is_unplaced else [session.connector]
        places = [(session.charger, number) for number in numbers]
        sent = [reading.sent_key for reading in readings if reading.sent_key]
        named = [Key(key, KeySource.SITE_FILE) for place in places if (key := self.named(place))]
        named += [Key(r.named_key, KeySource.EARLIER_SITE_FILE) for r in readings if r.named_key]
        keys = (
            named
            or [key for place in places for key in _trusted(self._seen.get(place, []), session.started)]
            or [Key(key, KeySource.RECORD) for key in sent[:1]]
        )
        distinct: dict[str, Key] = {}
        for candidate in keys:
            distinct.setdefault(candidate.hex, candidate)
        return sorted(distinct.values(), key=lambda key: key.hex not in sent)

    async def accept(self, place: Place, key: str) -> None:
        """The waiting key, or the one in force to turn that down. Raises `InputError` and `StoreError`."""
        own, now = self.in_force(place), self._clock.utc_now()
        is_new = own is None or key != own.hex
        if is_new and self.named(place):
            raise InputError(Text("The site file names this meter's key. Change meter_key there."))
        if is_new and key != self.waiting(place):
            raise InputError(Text("This is not the key that the meter sent last. Look at its keys again."))

        def save(db: Connection) -> list[Key]:
            meter_keys.drop_waiting(db, place)
            if is_new:
                meter_keys.retire(db, place, now)
                meter_keys.add(db, place, Key(key, KeySource.ACCEPTED))
            return meter_keys.of_connector(db, place)

        self.note(place, await self._database.write(save))

    def alerts(self) -> Iterator[Alert]:
        for place in self._seen:
            if self.waiting(place) and self.is_listed(place):
                connector = f"{place[0]}/{place[1]}"
                message = Text(
                    "The meter of %(connector)s has sent a different key with its signed readings. Compare "
                    "it with the meter's label, on the charger's page.",
                    connector=connector,
                )
                yield Alert("meter-key-changed", connector, message)


def learn(db: Connection, place: Place, readings: Iterable[SignedReading], since: datetime | None) -> None:
    """Inside the transaction that stores them. `since` is their session's start."""
    sent = {r.sent_key: r.named_key for r in readings if r.format == OCMF and r.sent_key}
    for key, named in sent.items():
        if key == named or not is_whole_key(key):
            continue
        trusted = [] if named else _trusted(meter_keys.of_connector(db, place), since)
        if all(key != own.hex for own in trusted):
            meter_keys.add(
                db, place, Key(key, KeySource.RECORD if named or trusted else KeySource.FIRST_SEEN)
            )


def _trusted(keys: list[Key], since: datetime | None) -> list[Key]:
    """A key that was replaced still counts for the sessions from before, and is the likelier one for them."""
    return [
        key
        for key in reversed(keys)
        if key.source is not KeySource.RECORD and (key.replaced is None or (since and since < key.replaced))
    ]
