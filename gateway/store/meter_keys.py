"""Queries on the keys that meters have sent. Each runs inside `Database.read` or `Database.write`."""

from datetime import datetime
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row, to_text
from gateway.values.signed import Key, KeySource

Place = tuple[str, int]  # a charger and a connector


def every(connection: Connection) -> dict[Place, list[Key]]:
    places = connection.execute("SELECT DISTINCT charger, connector FROM meter_keys").fetchall()
    return {tuple(place): of_connector(connection, tuple(place)) for place in places}


def of_connector(connection: Connection, place: Place) -> list[Key]:
    """Newest first."""
    query = (
        "SELECT hex, source, replaced FROM meter_keys WHERE charger = ? AND connector = ? ORDER BY id DESC"
    )
    return from_rows(connection.execute(query, place), Key)


def add(connection: Connection, place: Place, key: Key) -> None:
    """It displaces the key that was waiting to be accepted."""
    drop_waiting(connection, place)
    put(connection, "meter_keys", to_row(key) | {"charger": place[0], "connector": place[1]})


def drop_waiting(connection: Connection, place: Place) -> None:
    query = "DELETE FROM meter_keys WHERE charger = ? AND connector = ? AND source = ?"
    connection.execute(query, (*place, KeySource.RECORD))


def retire(connection: Connection, place: Place, now: datetime) -> None:
    query = "UPDATE meter_keys SET replaced = ? WHERE charger = ? AND connector = ? AND replaced IS NULL"
    connection.execute(query, (to_text(now), *place))
