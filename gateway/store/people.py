"""Queries on people and their groups. Each runs inside `Database.read` or `Database.write`."""

import json
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from sqlite3 import Connection
from typing import Any

import msgspec

from gateway.store.database import from_rows, put, to_row, to_text
from gateway.values.person import Group, Holding, Person
from gateway.values.session import Session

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


def change(connection: Connection, saved: Iterable[Person], removed: Iterable[Person]) -> None:
    connection.executemany("DELETE FROM people WHERE id = ?", [(person.id,) for person in removed])
    for person in saved:
        save(connection, person)


def sessions_since(
    connection: Connection, person_id: str, since: datetime, longest: timedelta
) -> list[Session]:
    """Those that ended since then, or still run."""
    rows = connection.execute(
        "SELECT * FROM sessions WHERE person_id = ? AND started >= ? AND (ended IS NULL OR ended >= ?)",
        (person_id, to_text(since - longest), to_text(since)),
    )
    return from_rows(rows, Session)


def sessions_of(connection: Connection, person_id: str, limit: int = -1, offset: int = 0) -> list[Session]:
    """Newest first."""
    rows = connection.execute(
        "SELECT * FROM sessions WHERE person_id = ? ORDER BY started DESC, id DESC LIMIT ? OFFSET ?",
        (person_id, limit, offset),
    )
    return from_rows(rows, Session)


def months_with_statement(connection: Connection, person_id: str) -> list[str]:
    return [
        month
        for (month,) in connection.execute("SELECT month FROM statements WHERE person_id = ?", (person_id,))
    ]


def load_groups(connection: Connection) -> list[Group]:
    return from_rows(connection.execute("SELECT * FROM person_groups ORDER BY id"), Group)


def save_group(connection: Connection, group: Group) -> None:
    put(connection, "person_groups", _row(group))


def change_groups(connection: Connection, saved: Iterable[Group], removed: Iterable[Group]) -> None:
    connection.executemany("DELETE FROM person_groups WHERE id = ?", [(group.id,) for group in removed])
    for group in saved:
        save_group(connection, group)


def past_holdings(connection: Connection) -> list[Holding]:
    return from_rows(
        connection.execute("SELECT * FROM holdings WHERE until IS NOT NULL ORDER BY rowid"), Holding
    )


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
