"""Queries on past and present alerts. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from gateway.store.database import from_rows, to_row
from gateway.store.records import StoredAlert

MOST_KEPT = 50_000


def save(connection: Connection, alerts: Iterable[StoredAlert]) -> None:
    """One that is stored already gets its end, or loses it, and its latest message."""
    connection.executemany(
        """INSERT INTO alerts (kind, subject, message, started, ended)
        VALUES (:kind, :subject, :message, :started, :ended)
        ON CONFLICT (started, kind, subject) DO UPDATE SET message = :message, ended = :ended""",
        map(to_row, alerts),
    )
    connection.execute(
        "DELETE FROM alerts WHERE id <= (SELECT max(id) FROM alerts) - ? AND ended IS NOT NULL", (MOST_KEPT,)
    )


def standing(connection: Connection) -> list[StoredAlert]:
    return from_rows(connection.execute("SELECT * FROM alerts WHERE ended IS NULL"), StoredAlert)


def page(connection: Connection, kind: str, subject: str, limit: int, offset: int) -> list[StoredAlert]:
    """Newest first. An empty `kind` or `subject` fits all, and a charger's id fits its connectors too."""
    rows = connection.execute(
        """SELECT * FROM alerts WHERE :kind IN ('', kind)
        AND (:subject IN ('', subject) OR instr(subject, :subject || '/') = 1)
        ORDER BY id DESC LIMIT :limit OFFSET :offset""",
        {"kind": kind, "subject": subject, "limit": limit, "offset": offset},
    )
    return from_rows(rows, StoredAlert)
