"""Where the gateway's calendar has been. A leap forward is an outage or a wrong clock; only its return tells."""

from datetime import UTC, datetime, timedelta, tzinfo
from sqlite3 import Connection

import msgspec
from msgspec.structs import replace

from gateway.statements.month import Month
from gateway.store.database import put

SUBJECT = "statement-calendar"
EARLIEST = datetime(2020, 1, 1, tzinfo=UTC)  # a clock before this has not been set
NOTED_EVERY = timedelta(hours=1)
FAR = timedelta(days=93)
DOUBTED_FOR = timedelta(days=7)
MOST_LEAPS = 24


class Trail(msgspec.Struct, frozen=True):
    first: datetime
    latest: datetime  # a clock that is merely set back does not lower it
    leaps: tuple[tuple[datetime, datetime], ...] = ()  # from and to, each over a month's end
    wrong_from: datetime | None = None  # where the last leap that was taken back had landed

    def at(self, now: datetime, zone: tzinfo) -> "Trail":
        """`latest` goes back only if the clock has proved to have been ahead."""
        for index, (start, end) in enumerate(self.leaps):
            if start <= now < end - NOTED_EVERY:
                return Trail(self.first, now, self.leaps[:index], end)
        if now < self.first - NOTED_EVERY and self.latest < self.first + DOUBTED_FOR:
            return Trail(now, now)
        if now < self.latest + NOTED_EVERY:
            return self
        if now > self.latest + 2 * NOTED_EVERY and Month.of(now, zone) > Month.of(self.latest, zone):
            return replace(self, latest=now, leaps=(*self.leaps, (self.latest, now))[-MOST_LEAPS:])
        return replace(self, latest=now)

    def is_in_doubt(self, now: datetime) -> bool:
        return any(end - start > FAR and end <= now < end + DOUBTED_FOR for start, end in self.leaps)


def stored_trail(connection: Connection) -> Trail | None:
    row = connection.execute("SELECT document FROM notes WHERE subject = ?", (SUBJECT,)).fetchone()
    return msgspec.json.decode(row[0], type=Trail) if row else None


def store_trail(connection: Connection, trail: Trail) -> None:
    put(connection, "notes", {"subject": SUBJECT, "document": msgspec.json.encode(trail).decode()})
