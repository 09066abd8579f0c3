"""Queries on the log of actions. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.store.records import Action

MOST_KEPT = 200_000


def add(connection: Connection, actions: Iterable[Action]) -> None:
    for action in actions:
        newest = put(connection, "actions", to_row(action))
        connection.execute("DELETE FROM actions WHERE id <= ?", (newest - MOST_KEPT,))


def page(connection: Connection, limit: int, offset: int) -> list[Action]:
    """Newest first."""
    rows = connection.execute("SELECT * FROM actions ORDER BY id DESC LIMIT ? OFFSET ?", (limit, offset))
    return from_rows(rows, Action)
