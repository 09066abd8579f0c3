"""What the database holds, as rows for a spreadsheet."""

import json
from collections.abc import Iterator
from dataclasses import astuple, fields
from datetime import UTC, datetime
from sqlite3 import Connection

from gateway.ports.storage import DELIVERED
from gateway.quality.scores import NAMES
from gateway.store import people, sessions, tags
from gateway.store.database import from_rows
from gateway.store.records import Action
from gateway.store.sessions import Choice
from gateway.values.session import Session
from gateway.values.tag import Tag

Row = tuple[object, ...]
SESSION_TITLES = (
    "id",
    "charger",
    "connector",
    "id_tag",
    "started",
    "ended",
    "energy_wh",
    "end_reason",
    "cost",
    *NAMES,
    "unmeasured",
    "person",
    "person_id",
    "meter_start_wh",
    "meter_stop_wh",
    "solar_share",
)
EVERYTHING = -1


def session_row(session: Session, person: str | None) -> Row:
    quality = json.loads(session.quality or "{}")
    return (
        *(
            session.id,
            session.charger,
            session.connector or None,
            session.id_tag,
            session.started,
            session.ended,
        ),
        None if session.energy_wh is None else round(session.energy_wh, 1),
        session.end_reason,
        None if session.cost is None else round(session.cost, 4),
        *map(quality.get, NAMES),
        " and ".join(session.unmeasured) or None,
        person,
        session.person_id,
        *session.final_readings_wh,
        None if session.solar_share is None else round(session.solar_share, 3),
    )


def total_row(energy_wh: float, cost: float | None) -> Row:
    cells = {
        "id": "total",
        "energy_wh": round(energy_wh, 1),
        "cost": None if cost is None else round(cost, 4),
    }
    return tuple(map(cells.get, SESSION_TITLES))


def _names(connection: Connection) -> dict[str | None, str]:
    """An export leaves the database as it is, and one of an earlier release has no people."""
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'people'").fetchone():
        return {}
    return {person.id: person.name for person in people.load(connection) if not person.removed}


def _sessions(connection: Connection, choice: Choice) -> Iterator[Row]:
    yield SESSION_TITLES
    names = _names(connection)
    for session in sessions.page(connection, choice, EVERYTHING, 0)[0]:
        yield session_row(session, names.get(session.person_id))


def _history(connection: Connection, choice: Choice) -> Iterator[Row]:
    columns = ("span_s", "series", "l1_a", "l2_a", "l3_a", "power_w", "limit_a")
    yield ("time", *columns)
    for at_s, *values in connection.execute(
        f"SELECT at_s, {', '.join(columns)} FROM samples ORDER BY at_s, series"
    ):
        if _is_within(time := datetime.fromtimestamp(at_s, UTC), choice):
            yield (time, *values)


def _actions(connection: Connection, choice: Choice) -> Iterator[Row]:
    yield tuple(field.name for field in fields(Action))
    found = from_rows(connection.execute("SELECT * FROM actions ORDER BY id"), Action)
    yield from (astuple(action) for action in found if _is_within(action.time, choice))


def _tags(connection: Connection, choice: Choice) -> Iterator[Row]:
    yield tuple(field.name for field in fields(Tag))
    yield from map(astuple, tags.load(connection))


def _is_within(time: datetime, choice: Choice) -> bool:
    return (choice.start is None or time >= choice.start) and (choice.end is None or time < choice.end)


def _outbox(connection: Connection, choice: Choice) -> Iterator[Row]:
    columns = ("charger", "session_id", "state", "action", "payload", "reply")
    yield columns
    yield from map(
        tuple,
        connection.execute(
            f"SELECT {', '.join(columns)} FROM outbox WHERE state != ? ORDER BY id", (DELIVERED,)
        ),
    )


TABLES = {"outbox": _outbox, "sessions": _sessions, "history": _history, "actions": _actions, "tags": _tags}
