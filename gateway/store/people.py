"""Queries on people and their groups. Each runs inside `Database.read` or `Database.write`."""

import json
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from sqlite3 import Connection
from typing import Any

import msgspec

from gateway.store.database import from_rows, put, to_row, to_text
from gateway.values.person import Group, Holding, Person

_LISTS = ("chargers", "own_chargers")


def load(connection: Connection) -> list[Person]:
    """With those who were removed, since sessions still name their ids."""
    rows = connection.execute("SELECT * FROM people ORDER BY id")
    return [
        msgspec.convert(dict(row) | {name: json.loads(row[name]) for name in _LISTS}, Person, strict=False)
        for row in rows
    ]


def save(connection: Connection, person: Person) -> None:
    put(connection, "people", _row(person) | {name: json.dumps(getattr(person, name)) for name in _LISTS})


def load_groups(connection: Connection) -> list[Group]:
    return from_rows(connection.execute("SELECT * FROM person_groups ORDER BY id"), Group)


def save_group(connection: Connection, group: Group) -> None:
    put(connection, "person_groups", _row(group))


def delete_group(connection: Connection, group_id: str) -> None:
    connection.execute("DELETE FROM person_groups WHERE id = ?", (group_id,))


def load_holdings(connection: Connection) -> list[Holding]:
    return from_rows(connection.execute("SELECT * FROM holdings ORDER BY rowid"), Holding)


def hand_over(connection: Connection, changes: Iterable[tuple[str, str | None]], now: datetime) -> None:
    """Each change is a card or a charger, and whose it is from now on."""
    for thing, person_id in changes:
        connection.execute(
            "UPDATE holdings SET until = ? WHERE thing = ? AND until IS NULL", (to_text(now), thing)
        )
        if person_id:
            put(connection, "holdings", to_row(Holding(thing, person_id, now)))


def _row(record: Person | Group) -> dict[str, Any]:
    return {name: str(v) if isinstance(v, Decimal) else v for name, v in to_row(record).items()}
