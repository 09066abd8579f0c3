"""Queries on the cards that chargers have seen. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.values.tag import SeenTag

MOST_KEPT = 500


def add(connection: Connection, batch: list[SeenTag]) -> None:
    for seen in batch:
        remove(connection, [seen])
        put(connection, "seen_tags", to_row(seen))
    connection.execute(
        "DELETE FROM seen_tags WHERE rowid NOT IN (SELECT rowid FROM seen_tags ORDER BY rowid DESC LIMIT ?)",
        (MOST_KEPT,),
    )


def remove(connection: Connection, gone: Iterable[SeenTag]) -> None:
    connection.executemany(
        "DELETE FROM seen_tags WHERE id_tag = ? AND charger = ?", [(s.id_tag, s.charger) for s in gone]
    )


def load(connection: Connection) -> list[SeenTag]:
    """Oldest first."""
    return from_rows(connection.execute("SELECT * FROM seen_tags ORDER BY rowid"), SeenTag)
