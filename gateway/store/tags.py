"""Queries on the tag list. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.values.tag import Tag


def change(connection: Connection, removed: Iterable[Tag], added: Iterable[Tag]) -> None:
    connection.executemany("DELETE FROM tags WHERE id_tag = ?", ((tag.id_tag,) for tag in removed))
    for tag in added:
        put(connection, "tags", to_row(tag))


def load(connection: Connection) -> list[Tag]:
    return from_rows(connection.execute("SELECT * FROM tags"), Tag)
