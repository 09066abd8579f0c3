"""Queries on what is owed to a billing backend. Each runs inside `Database.read` or `Database.write`."""

from dataclasses import replace
from sqlite3 import Connection

from gateway.ports.storage import DELIVERED, REFUSED, WAITING, Owed
from gateway.store.database import from_rows, put, to_row

KEPT = {DELIVERED: 20, REFUSED: 5000}  # the delivered ones only so that a charger's repeat is recognised


def add(connection: Connection, message: Owed) -> tuple[Owed, bool]:
    """Also returns whether it is new."""
    rows = connection.execute(
        "SELECT * FROM outbox WHERE charger = ? AND fingerprint = ?", (message.charger, message.fingerprint)
    )
    if known := from_rows(rows, Owed):
        return known[0], False
    return replace(message, id=put(connection, "outbox", to_row(message) | {"id": None})), True


def oldest(connection: Connection, charger: str) -> tuple[Owed, int | None] | None:
    """With the backend's id for its transaction."""
    rows = connection.execute(
        "SELECT * FROM outbox WHERE charger = ? AND state = ? ORDER BY id LIMIT 1", (charger, WAITING)
    )
    return next(((owed, backend_id(connection, owed.session_id)) for owed in from_rows(rows, Owed)), None)


def count(connection: Connection, charger: str) -> int:
    query = "SELECT count(*) FROM outbox WHERE charger = ? AND state = ?"
    return int(connection.execute(query, (charger, WAITING)).fetchone()[0])


def settle(connection: Connection, message: Owed, issued_id: int | None) -> None:
    put(connection, "outbox", to_row(message))
    if issued_id is not None and message.session_id is not None:
        put(connection, "backend_transactions", {"session_id": message.session_id, "backend_id": issued_id})
    chosen = "FROM outbox WHERE charger = :charger AND state = :state"
    connection.execute(
        f"DELETE {chosen} AND id <= (SELECT id {chosen} ORDER BY id DESC LIMIT 1 OFFSET :kept)",
        {"charger": message.charger, "state": message.state, "kept": KEPT[message.state]},
    )


def backend_id(connection: Connection, session_id: int | None) -> int | None:
    row = connection.execute(
        "SELECT backend_id FROM backend_transactions WHERE session_id = ?", (session_id,)
    ).fetchone()
    return int(row[0]) if row else None


def verdicts(connection: Connection, backend: str, now_s: float) -> dict[str, tuple[str, float]]:
    rows = connection.execute(
        "SELECT * FROM backend_verdicts WHERE backend = ? AND until_s > ?", (backend, now_s)
    )
    return {row["id_tag"]: (row["status"], row["until_s"]) for row in rows}


def save_verdict(
    connection: Connection, backend: str, id_tag: str, verdict: tuple[str, float], now_s: float
) -> None:
    connection.execute("DELETE FROM backend_verdicts WHERE until_s < ?", (now_s,))
    put(
        connection,
        "backend_verdicts",
        {"backend": backend, "id_tag": id_tag, "status": verdict[0], "until_s": verdict[1]},
    )
