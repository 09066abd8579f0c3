"""Queries on closed months, and on the sessions that no closed month accounts for yet.

Each runs inside `Database.read` or `Database.write`, or on a connection that only reads.
"""

from collections.abc import Iterable
from datetime import datetime
from sqlite3 import Connection, Row
from typing import NamedTuple

from gateway.store.database import from_rows, put, to_text
from gateway.values.session import UNPLACED, Session

_HAS_READINGS = "meter_start_wh IS NOT NULL AND energy_wh IS NOT NULL"


class StoredLine(NamedTuple):
    """What tells of a person is kept out of `document`, so that it can be removed."""

    person_id: str | None
    kind: str
    session_id: int
    id_tag: str | None
    document: str


class StoredStatement(NamedTuple):
    person_id: str
    name: str
    group_name: str | None
    totals: str


class Assignment(NamedTuple):
    person_id: str
    price: str


def last_closed(connection: Connection) -> str | None:
    month: str | None = connection.execute("SELECT max(month) FROM closed_months").fetchone()[0]
    return month


def closed_head(connection: Connection, month: str) -> str | None:
    row = connection.execute("SELECT head FROM closed_months WHERE month = ?", (month,)).fetchone()
    return row[0] if row else None


def closed_with_content(connection: Connection) -> list[str]:
    query = """SELECT month FROM closed_months c WHERE EXISTS (SELECT 1 FROM statements WHERE month = c.month)
        OR EXISTS (SELECT 1 FROM statement_lines WHERE month = c.month)"""
    return [month for (month,) in connection.execute(query)]


def statements_of(connection: Connection, month: str) -> list[StoredStatement]:
    query = "SELECT person_id, name, group_name, totals FROM statements WHERE month = ? ORDER BY rowid"
    return [StoredStatement(*row) for row in connection.execute(query, (month,))]


def lines_of(connection: Connection, month: str, person_id: str | None = None) -> list[StoredLine]:
    if person_id is None:
        return _lines(connection, "month = ?", month)
    return _lines(connection, "month = ? AND person_id = ?", month, person_id)


def lines_about(connection: Connection, session_id: int) -> list[StoredLine]:
    """In all closed months: of the session, and of the gap before it."""
    return _lines(connection, "session_id = ?", session_id)


def close(
    connection: Connection,
    month: str,
    head: str,
    statements: Iterable[StoredStatement],
    lines: Iterable[StoredLine],
    settled: Iterable[int],
) -> None:
    """`settled` are numbers from `unsettled`. A session that has changed since then has a new one."""
    connection.execute("INSERT INTO closed_months VALUES (?, ?)", (month, head))
    connection.executemany("INSERT INTO statements VALUES (?, ?, ?, ?, ?)", ((month, *s) for s in statements))
    connection.executemany(
        "INSERT INTO statement_lines VALUES (?, ?, ?, ?, ?, ?)", ((month, *line) for line in lines)
    )
    connection.executemany("DELETE FROM unsettled WHERE number = ?", ((number,) for number in settled))


def reopen(connection: Connection, first_month: str) -> None:
    """It and all later months. Their sessions are queued again."""
    connection.execute(
        """REPLACE INTO unsettled (session_id, ended) SELECT id, ended FROM sessions
        WHERE ended IS NOT NULL AND id IN (SELECT session_id FROM statement_lines WHERE month >= ?)""",
        (first_month,),
    )
    for table in ("statement_lines", "statements", "closed_months"):
        connection.execute(f"DELETE FROM {table} WHERE month >= ?", (first_month,))


def bring_forward(connection: Connection, wrong_from: datetime, now: datetime) -> None:
    """Sessions and fees that a wrong clock has dated in the future would otherwise wait for that month."""
    times = (to_text(now), to_text(max(wrong_from.replace(microsecond=0), now)))
    connection.execute("UPDATE unsettled SET ended = ? WHERE ended >= ?", times)
    connection.execute("UPDATE people SET created = ? WHERE created >= ?", times)


def unsettled(connection: Connection, start: datetime | None, end: datetime) -> dict[int, Session]:
    """The sessions that ended in this time and are new or changed, by their number in the queue."""
    rows = connection.execute(
        """SELECT u.number, s.* FROM unsettled u JOIN sessions s ON s.id = u.session_id
        WHERE u.ended >= ? AND u.ended < ? AND s.ended IS NOT NULL""",
        (to_text(start) if start else "", to_text(end)),
    ).fetchall()
    return dict(zip((row["number"] for row in rows), from_rows(rows, Session), strict=True))


def first_unsettled(connection: Connection, since: datetime) -> datetime | None:
    query = "SELECT min(ended) FROM unsettled WHERE ended >= ?"
    ended = connection.execute(query, (to_text(since),)).fetchone()[0]
    return datetime.fromisoformat(ended) if ended else None


def is_unsettled(connection: Connection, session_id: int) -> bool:
    return bool(connection.execute("SELECT 1 FROM unsettled WHERE session_id = ?", (session_id,)).fetchone())


def ended_session(connection: Connection, session_id: int) -> Session | None:
    return _one(
        connection.execute("SELECT * FROM sessions WHERE id = ? AND ended IS NOT NULL", (session_id,))
    )


def measured_before(connection: Connection, session: Session) -> Session | None:
    return _one(
        connection.execute(
            f"""SELECT * FROM sessions WHERE charger = ? AND connector = ? AND (started, id) < (?, ?)
            AND {_HAS_READINGS} ORDER BY started DESC, id DESC LIMIT 1""",
            (session.charger, session.connector, to_text(session.started), session.id),
        )
    )


def measured_after(connection: Connection, session: Session, connector: int) -> Session | None:
    return _one(
        connection.execute(
            f"""SELECT * FROM sessions WHERE charger = ? AND connector = ? AND (started, id) > (?, ?)
            AND {_HAS_READINGS} ORDER BY started, id LIMIT 1""",
            (session.charger, connector, to_text(session.started), session.id),
        )
    )


def connectors_of(connection: Connection, charger: str) -> list[int]:
    query = "SELECT DISTINCT connector FROM sessions WHERE charger = ? AND connector != ?"
    return [number for (number,) in connection.execute(query, (charger, UNPLACED))]


def measured_between(connection: Connection, before: Session, low_wh: float, high_wh: float) -> list[Session]:
    """Those that came in after `before` and begin in this span of its register, whatever their dates say."""
    rows = connection.execute(
        f"""SELECT * FROM sessions INDEXED BY sessions_by_register WHERE charger = ? AND meter_start_wh >= ?
        AND meter_start_wh < ? AND connector IN (?, ?) AND id > ? AND {_HAS_READINGS}""",
        (before.charger, low_wh, high_wh, before.connector, UNPLACED, before.id),
    )
    return from_rows(rows, Session)


def gap_assignment(connection: Connection, session_id: int) -> Assignment | None:
    query = "SELECT person_id, price FROM assigned_gaps WHERE session_id = ?"
    row = connection.execute(query, (session_id,)).fetchone()
    return Assignment(*row) if row else None


def assign_gap(connection: Connection, session_id: int, assignment: Assignment) -> None:
    put(connection, "assigned_gaps", {"session_id": session_id, **assignment._asdict()})
    _unsettle(connection, session_id)


def assign_session(connection: Connection, session_id: int, assignment: Assignment) -> None:
    connection.execute("UPDATE sessions SET person_id = ?, price = ? WHERE id = ?", (*assignment, session_id))
    _unsettle(connection, session_id)


def forget_person(connection: Connection, person_id: str, nameless_id: str) -> None:
    """Their lines and totals stay, under an id that tells nothing."""
    ids = (nameless_id, person_id)
    connection.execute(
        "UPDATE statements SET person_id = ?, name = '', group_name = NULL WHERE person_id = ?", ids
    )
    connection.execute("UPDATE statement_lines SET person_id = ?, id_tag = NULL WHERE person_id = ?", ids)
    connection.execute("UPDATE assigned_gaps SET person_id = ? WHERE person_id = ?", ids)


def _unsettle(connection: Connection, session_id: int) -> None:
    connection.execute(
        "REPLACE INTO unsettled (session_id, ended) SELECT id, ended FROM sessions WHERE id = ?",
        (session_id,),
    )


def _lines(connection: Connection, condition: str, *values: str | int) -> list[StoredLine]:
    query = f"SELECT {', '.join(StoredLine._fields)} FROM statement_lines WHERE {condition} ORDER BY rowid"
    return [StoredLine(*row) for row in connection.execute(query, values)]


def _one(rows: Iterable[Row]) -> Session | None:
    return next(iter(from_rows(rows, Session)), None)
