"""Queries on signed readings. Each runs inside `Database.read` or `Database.write`."""

import hashlib
import json
from collections.abc import Iterable
from datetime import datetime, timedelta
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row, to_text
from gateway.store.meter_keys import Place
from gateway.values.session import Session
from gateway.values.signed import BEGIN, END, SignedReading

NO_SESSION = 0
MOST_OF_A_SESSION, MOST_BYTES_OF_A_SESSION = 1000, 1 << 20
SPARE_FOR_BOUNDARIES = 16  # on top, so that no flood of readings keeps out the end
MOST_WITHOUT_SESSION = 200  # of a charger; the oldest give way
SLACK = timedelta(minutes=1)  # a meter signs a little before the start, and a little after the stop

_COLUMNS = ", ".join(SignedReading.__struct_fields__)


def add(
    connection: Connection, charger: str, connector: int, session_id: int, readings: Iterable[SignedReading]
) -> tuple[list[SignedReading], int]:
    """Each is stored once. Returns those that are news, and how many found no room."""
    place = {"charger": charger, "connector": connector, "session_id": session_id}
    own = "session_id = :session_id AND charger = :charger"
    count, size, boundaries = connection.execute(
        f"SELECT count(*), total(length(data)), count(boundary) FROM signed_readings WHERE {own}", place
    ).fetchone()
    news, left_out = [], 0
    for reading in readings:
        digest = hashlib.sha256(reading.data).digest()
        row = to_row(reading) | place | {"digest": digest, "boundary": reading.boundary}
        query = f"SELECT id, sent_key FROM signed_readings WHERE {own} AND digest = :digest"
        if known := connection.execute(query, row).fetchone():
            if reading.sent_key and not known["sent_key"]:
                query = "UPDATE signed_readings SET sent_key = ? WHERE id = ?"
                connection.execute(query, (reading.sent_key, known["id"]))
                news.append(reading)
        elif (
            session_id == NO_SESSION
            or not is_full(count, size)
            or (row["boundary"] and boundaries < SPARE_FOR_BOUNDARIES)
        ):
            put(connection, "signed_readings", row)
            news.append(reading)
            count, size, boundaries = count + 1, size + len(reading.data), boundaries + bool(row["boundary"])
        else:
            left_out += 1
    if session_id == NO_SESSION:
        older = f"SELECT id FROM signed_readings WHERE {own} ORDER BY id DESC LIMIT -1 OFFSET :most"
        connection.execute(
            f"DELETE FROM signed_readings WHERE id IN ({older})", place | {"most": MOST_WITHOUT_SESSION}
        )
    return news, left_out


def is_full(count: int, size_bytes: float) -> bool:
    return count >= MOST_OF_A_SESSION or size_bytes >= MOST_BYTES_OF_A_SESSION


def adopt_early_begin(connection: Connection, session: Session) -> None:
    """A begin that was sent ahead of its session's start has had no session to go to."""
    connection.execute(
        """UPDATE OR REPLACE signed_readings SET session_id = ? WHERE id = (
            SELECT max(id) FROM signed_readings
            WHERE session_id = ? AND charger = ? AND connector = ? AND boundary = ? AND taken BETWEEN ? AND ?
        ) AND NOT EXISTS (SELECT 1 FROM signed_readings WHERE session_id = ? AND boundary = ?)""",
        (
            *(session.id, NO_SESSION, session.charger, session.connector, BEGIN),
            *(to_text(session.started - SLACK), to_text(session.started + SLACK), session.id, BEGIN),
        ),
    )


def session_of(
    connection: Connection, charger: str, connector: int, reading: SignedReading
) -> Session | None:
    """For a reading that names no transaction: the session that ran when it was taken."""
    taken, boundary = reading.taken, END if reading.has_end else reading.boundary
    rows = connection.execute(
        """SELECT * FROM sessions WHERE charger = ? AND connector = ? AND started <= ?
        ORDER BY started DESC, id DESC LIMIT 2""",
        (charger, connector, to_text(taken + SLACK if boundary == BEGIN else taken)),
    )
    found = from_rows(rows, Session)
    if boundary == END:  # the next session may have begun in the same second
        for session in found:
            if session.ended and abs(session.ended - taken) <= SLACK:
                return session
    return next((s for s in found[:1] if s.ended is None or taken < s.ended), None)


def of_session(connection: Connection, session_id: int) -> tuple[Session, list[SignedReading]] | None:
    """In the order in which they were taken. None if it has none."""
    found = from_rows(connection.execute("SELECT * FROM sessions WHERE id = ?", (session_id,)), Session)
    query = f"SELECT {_COLUMNS} FROM signed_readings WHERE session_id = ? ORDER BY taken, id"
    readings = from_rows(connection.execute(query, (session_id,)), SignedReading) if found else []
    return (found[0], readings) if readings else None


def is_of_person(connection: Connection, session_id: int, person_id: str) -> bool:
    query = "SELECT 1 FROM sessions WHERE id = ? AND person_id = ?"
    return connection.execute(query, (session_id, person_id)).fetchone() is not None


def signed_among(connection: Connection, session_ids: Iterable[int]) -> set[int]:
    query = """SELECT value FROM json_each(?)
        WHERE EXISTS (SELECT 1 FROM signed_readings WHERE session_id = value)"""
    return {row[0] for row in connection.execute(query, (json.dumps(list(session_ids)),))}


def sessions_ended(connection: Connection, start: datetime, end: datetime) -> list[int]:
    """The ids of those with signed readings."""
    query = """SELECT id FROM sessions WHERE ended >= ? AND ended < ?
        AND EXISTS (SELECT 1 FROM signed_readings WHERE session_id = sessions.id) ORDER BY ended, id"""
    return [row[0] for row in connection.execute(query, (to_text(start), to_text(end)))]


def places_without_session(connection: Connection) -> list[Place]:
    query = "SELECT DISTINCT charger, connector FROM signed_readings WHERE session_id = ?"
    return [tuple(row) for row in connection.execute(query, (NO_SESSION,))]


def without_session(
    connection: Connection, place: Place, start: datetime, end: datetime
) -> list[SignedReading]:
    query = f"""SELECT {_COLUMNS} FROM signed_readings
        WHERE session_id = ? AND charger = ? AND connector = ? AND taken >= ? AND taken < ? ORDER BY taken, id"""
    rows = connection.execute(query, (NO_SESSION, *place, to_text(start), to_text(end)))
    return from_rows(rows, SignedReading)
