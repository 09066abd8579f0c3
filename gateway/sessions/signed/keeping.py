"""Stores one charger's signed readings. They are on disk before their message is acknowledged."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from sqlite3 import Connection

from msgspec.structs import replace

from gateway.errors import StoreError
from gateway.sessions.ledger import Ledger
from gateway.sessions.signed.keys import MeterKeys, learn
from gateway.store import meter_keys, signed
from gateway.store.database import Database
from gateway.values.session import Session
from gateway.values.signed import Key, SignedReading


class SignedKeeper:
    def __init__(
        self, charger: str, ledger: Ledger, keys: MeterKeys, database: Database, repairs: Counter[str]
    ) -> None:
        self._charger = charger
        self._ledger = ledger
        self._keys = keys
        self._database = database
        self._repairs = repairs

    async def keep(self, session: Session, readings: Sequence[SignedReading]) -> None:
        """Raises `StoreError`, and then the charger's message must go unacknowledged."""
        await self._save(session, session.connector, readings)

    async def keep_loose(
        self, number: int, transaction_id: str | None, readings: Sequence[SignedReading]
    ) -> None:
        """For those that came by themselves. `number` is UNPLACED unless the site file has that connector."""
        if transaction_id is None:
            with suppress(StoreError):  # no charger repeats such a message, and its backend still wants it
                await self._save(None, number, readings)
        elif session := await self._ledger.find(transaction_id):
            await self.keep(session, readings)
        else:
            await self._save(None, number, readings)

    async def _save(self, known: Session | None, number: int, readings: Sequence[SignedReading]) -> None:
        charger, place = self._charger, (self._charger, number)
        named_key, is_listed = self._keys.named(place), self._keys.is_listed(place)

        def save(db: Connection) -> tuple[list[Key], int]:
            by_session: dict[Session | None, list[SignedReading]] = {}
            for reading in readings:
                session = known or (signed.session_of(db, charger, number, reading) if number else None)
                by_session.setdefault(session, []).append(replace(reading, named_key=named_key))
            left_out = 0
            for session, own in by_session.items():
                if session:
                    signed.adopt_early_begin(db, session)
                news, count = signed.add(db, *place, session.id if session else signed.NO_SESSION, own)
                left_out += count
                if is_listed:
                    learn(db, place, news, session.started if session else None)
            return meter_keys.of_connector(db, place), left_out

        keys, left_out = await self._database.write(save)
        self._keys.note(place, keys)
        if left_out:
            self._repairs["too-many-signed-values"] += left_out
