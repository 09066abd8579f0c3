"""Queries on charging sessions. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from sqlite3 import Connection
from typing import Any

from msgspec.structs import replace

from gateway.store.database import from_rows, put, to_row
from gateway.values.session import UNPLACED, Session

_UNMATCHED = f"connector = {UNPLACED} AND stop_key IS NOT NULL AND energy_wh IS NULL"
_CONDITIONS = {
    "charger": "charger = :charger",
    "id_tag": "id_tag = :id_tag COLLATE NOCASE",
    "person_id": "person_id = :person_id",
    "start": "started >= :start",
    "end": "started < :end",
}


def add(connection: Connection, session: Session) -> Session:
    """Store a new session. Without a transaction id, its own id becomes that."""
    session_id = put(connection, "sessions", {**to_row(session), "id": None})
    session = replace(session, id=session_id, transaction_id=session.transaction_id or str(session_id))
    update(connection, session)
    return session


def update(connection: Connection, session: Session) -> None:
    put(connection, "sessions", to_row(session))


def update_energy(connection: Connection, running: Iterable[Session]) -> None:
    """Leaves alone a session whose stop was saved while this batch waited its turn."""
    connection.executemany(
        """UPDATE sessions SET meter_start_wh = :meter_start_wh, baseline_wh = :baseline_wh,
        energy_wh = :energy_wh, meter_jumped = :meter_jumped, cost = :cost, solar_wh = :solar_wh,
        sourced_wh = :sourced_wh WHERE id = :id AND ended IS NULL""",
        map(to_row, running),
    )


def by_start_key(connection: Connection, charger: str, start_key: str) -> Session | None:
    return _first(connection, "charger = ? AND start_key = ?", charger, start_key)


def by_transaction(connection: Connection, charger: str, transaction_id: str) -> Session | None:
    return _first(connection, "charger = ? AND transaction_id = ? ORDER BY id DESC", charger, transaction_id)


def latest(connection: Connection, charger: str, connector: int) -> Session | None:
    return _first(
        connection, "charger = ? AND connector = ? ORDER BY started DESC, id DESC", charger, connector
    )


def running(connection: Connection) -> list[Session]:
    return from_rows(connection.execute("SELECT * FROM sessions WHERE ended IS NULL ORDER BY id"), Session)


def by_stop_key(connection: Connection, charger: str, stop_key: str) -> Session | None:
    return _first(connection, "charger = ? AND stop_key = ?", charger, stop_key)


def finished_by_tag(connection: Connection, id_tag: str, limit: int) -> list[Session]:
    """Newest first."""
    rows = connection.execute(
        """SELECT * FROM sessions WHERE id_tag = ? COLLATE NOCASE AND ended > started AND energy_wh > 0
        ORDER BY started DESC LIMIT ?""",
        (id_tag, limit),
    )
    return from_rows(rows, Session)


@dataclass(frozen=True, slots=True)
class Choice:
    """Which sessions. `unmatched`: the stops of which not even the energy is known."""

    start: datetime | None = None
    end: datetime | None = None
    charger: str | None = None
    id_tag: str | None = None
    unmatched: bool = False
    person_id: str | None = None

    @classmethod
    def of_days(cls, first: date | None, last: date | None, zone: tzinfo, *others: Any) -> "Choice":
        """Both days are included. `others` are the charger, the tag, `unmatched` and the person."""

        def midnight(day: date | None, days_on: int) -> datetime | None:
            if day is None:
                return None
            return datetime.combine(
                min(max(day, date(1970, 1, 2)), date(9000, 1, 1)) + timedelta(days_on), time(), zone
            )

        return cls(midnight(first, 0), midnight(last, 1), *others)


def page(connection: Connection, choice: Choice, limit: int, offset: int) -> tuple[list[Session], int]:
    """Newest first, with the count of all."""
    values = to_row(choice) | {"limit": limit, "offset": offset}
    chosen = _chosen(choice)
    rows = connection.execute(
        f"SELECT * {chosen} ORDER BY started DESC, id DESC LIMIT :limit OFFSET :offset", values
    )
    return from_rows(rows, Session), connection.execute(f"SELECT count(*) {chosen}", values).fetchone()[0]


def totals(
    connection: Connection, choice: Choice, fresher: Mapping[int, Session]
) -> tuple[float, float | None]:
    """The energy in Wh, and the cost as far as it is known. `fresher` holds running sessions by their id."""
    chosen, values = _chosen(choice), to_row(choice)
    query = f"SELECT total(energy_wh), sum(cost) {chosen} AND ended IS NOT NULL"
    energy_wh, cost = connection.execute(query, values).fetchone()
    for stored in from_rows(connection.execute(f"SELECT * {chosen} AND ended IS NULL", values), Session):
        session = fresher.get(stored.id, stored)
        energy_wh += session.energy_wh or 0.0
        cost = cost if session.cost is None else (cost or 0.0) + session.cost
    return energy_wh, cost


def _chosen(choice: Choice) -> str:
    conditions = [condition for name, condition in _CONDITIONS.items() if getattr(choice, name)]
    conditions.append(f"{'' if choice.unmatched else 'NOT'} ({_UNMATCHED})")
    return f"FROM sessions WHERE {' AND '.join(conditions)}"


def _first(connection: Connection, condition: str, *values: str | int) -> Session | None:
    found = from_rows(
        connection.execute(f"SELECT * FROM sessions WHERE {condition} LIMIT 1", values), Session
    )
    return found[0] if found else None
