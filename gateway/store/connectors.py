"""Queries on chargers and the limits in force. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.store.records import SavedCharger, SavedConnector


def save(connection: Connection, connectors: Iterable[SavedConnector]) -> None:
    for connector in connectors:
        put(connection, "connectors", to_row(connector))


def load(connection: Connection) -> list[SavedConnector]:
    return from_rows(connection.execute("SELECT * FROM connectors"), SavedConnector)


def save_chargers(connection: Connection, chargers: Iterable[SavedCharger]) -> None:
    for charger in chargers:
        put(connection, "chargers", to_row(charger))


def load_chargers(connection: Connection) -> list[SavedCharger]:
    return from_rows(connection.execute("SELECT * FROM chargers"), SavedCharger)
