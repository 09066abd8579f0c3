"""Queries on chargers' security events. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Collection
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.store.records import SecurityEvent

MOST_OF_A_TYPE = 500  # so that a flood of one type pushes out no other
MOST_OF_A_CHARGER = 5000


def add(connection: Connection, events: Collection[SecurityEvent]) -> None:
    for event in events:
        put(connection, "security_events", to_row(event))
    for charger, kind in {(event.charger, event.type) for event in events}:
        _keep_newest(connection, MOST_OF_A_TYPE, "charger = ? AND type = ?", charger, kind)
    for charger in {event.charger for event in events}:
        _keep_newest(connection, MOST_OF_A_CHARGER, "charger = ?", charger)


def page(connection: Connection, charger: str, limit: int, offset: int) -> list[SecurityEvent]:
    """Newest first; of all chargers if `charger` is empty."""
    condition, values = ("WHERE charger = ?", [charger]) if charger else ("", [])
    query = f"SELECT * FROM security_events {condition} ORDER BY id DESC LIMIT ? OFFSET ?"
    return from_rows(connection.execute(query, (*values, limit, offset)), SecurityEvent)


def _keep_newest(connection: Connection, count: int, condition: str, *values: str) -> None:
    older = f"SELECT id FROM security_events WHERE {condition} ORDER BY id DESC LIMIT -1 OFFSET ?"
    connection.execute(f"DELETE FROM security_events WHERE id IN ({older})", (*values, count))
