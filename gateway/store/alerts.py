"""Queries on past and present alerts. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from dataclasses import replace
from sqlite3 import Connection, Row

from gateway.language.storing import packed, unpacked
from gateway.store.database import from_rows, to_row
from gateway.store.records import StoredAlert

MOST_KEPT = 50_000


def save(connection: Connection, alerts: Iterable[StoredAlert]) -> None:
    """One that is stored already gets its end, or loses it, and its latest message."""
    connection.executemany(
        """INSERT INTO alerts (kind, subject, message, wording, started, ended)
        VALUES (:kind, :subject, :message, :wording, :started, :ended)
        ON CONFLICT (started, kind, subject) DO UPDATE SET message = :message, wording = :wording, ended = :ended""",
        (to_row(alert) | {"wording": packed(alert.message)} for alert in alerts),
    )
    connection.execute(
        "DELETE FROM alerts WHERE id <= (SELECT max(id) FROM alerts) - ? AND ended IS NOT NULL", (MOST_KEPT,)
    )


def standing(connection: Connection) -> list[StoredAlert]:
    return _read(connection.execute("SELECT * FROM alerts WHERE ended IS NULL").fetchall())


def page(connection: Connection, kind: str, subject: str, limit: int, offset: int) -> list[StoredAlert]:
    """Newest first. An empty `kind` or `subject` fits all, and a charger's id fits its connectors too."""
    rows = connection.execute(
        """SELECT * FROM alerts WHERE :kind IN ('', kind)
        AND (:subject IN ('', subject) OR instr(subject, :subject || '/') = 1)
        ORDER BY id DESC LIMIT :limit OFFSET :offset""",
        {"kind": kind, "subject": subject, "limit": limit, "offset": offset},
    )
    return _read(rows.fetchall())


def _read(rows: list[Row]) -> list[StoredAlert]:
    return [
        replace(alert, message=unpacked(alert.message, row["wording"]))
        for row, alert in zip(rows, from_rows(rows, StoredAlert), strict=True)
    ]
