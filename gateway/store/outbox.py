"""What is owed to billing backends, and what they have said of tags."""

from dataclasses import replace
from sqlite3 import Connection

from gateway.ports.storage import DELIVERED, REFUSED, WAITING, Owed
from gateway.store.database import Database, from_rows, put, to_row

KEPT = {DELIVERED: 20, REFUSED: 5000}  # the delivered ones only so that a charger's repeat is recognised


class StoredOutbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, message: Owed) -> tuple[Owed, bool]:
        return await self._database.write(lambda db: _add(db, message))

    async def oldest(self, charger: str) -> tuple[Owed, int | None] | None:
        return await self._database.read(lambda db: _oldest(db, charger))

    async def count(self, charger: str) -> int:
        return await self._database.read(lambda db: _count(db, charger))

    async def settle(self, message: Owed, issued_id: int | None) -> None:
        await self._database.write(lambda db: _settle(db, message, issued_id))

    async def backend_id(self, session_id: int | None) -> int | None:
        return await self._database.read(lambda db: _backend_id(db, session_id))

    async def verdicts(self, backend: str, now_s: float) -> dict[str, tuple[str, float]]:
        return await self._database.read(lambda db: _verdicts(db, backend, now_s))

    async def save_verdict(self, backend: str, id_tag: str, verdict: tuple[str, float], now_s: float) -> None:
        await self._database.write(lambda db: _save_verdict(db, backend, id_tag, verdict, now_s))


def _add(connection: Connection, message: Owed) -> tuple[Owed, bool]:
    rows = connection.execute(
        "SELECT * FROM outbox WHERE charger = ? AND fingerprint = ?", (message.charger, message.fingerprint)
    )
    if known := from_rows(rows, Owed):
        return known[0], False
    return replace(message, id=put(connection, "outbox", to_row(message) | {"id": None})), True


def _oldest(connection: Connection, charger: str) -> tuple[Owed, int | None] | None:
    rows = connection.execute(
        "SELECT * FROM outbox WHERE charger = ? AND state = ? ORDER BY id LIMIT 1", (charger, WAITING)
    )
    return next(((owed, _backend_id(connection, owed.session_id)) for owed in from_rows(rows, Owed)), None)


def _count(connection: Connection, charger: str) -> int:
    query = "SELECT count(*) FROM outbox WHERE charger = ? AND state = ?"
    return int(connection.execute(query, (charger, WAITING)).fetchone()[0])


def _settle(connection: Connection, message: Owed, issued_id: int | None) -> None:
    put(connection, "outbox", to_row(message))
    if issued_id is not None and message.session_id is not None:
        put(connection, "backend_transactions", {"session_id": message.session_id, "backend_id": issued_id})
    chosen = "FROM outbox WHERE charger = :charger AND state = :state"
    connection.execute(
        f"DELETE {chosen} AND id <= (SELECT id {chosen} ORDER BY id DESC LIMIT 1 OFFSET :kept)",
        {"charger": message.charger, "state": message.state, "kept": KEPT[message.state]},
    )


def _backend_id(connection: Connection, session_id: int | None) -> int | None:
    row = connection.execute(
        "SELECT backend_id FROM backend_transactions WHERE session_id = ?", (session_id,)
    ).fetchone()
    return int(row[0]) if row else None


def _verdicts(connection: Connection, backend: str, now_s: float) -> dict[str, tuple[str, float]]:
    rows = connection.execute(
        "SELECT * FROM backend_verdicts WHERE backend = ? AND until_s > ?", (backend, now_s)
    )
    return {row["id_tag"]: (row["status"], row["until_s"]) for row in rows}


def _save_verdict(
    connection: Connection, backend: str, id_tag: str, verdict: tuple[str, float], now_s: float
) -> None:
    connection.execute("DELETE FROM backend_verdicts WHERE until_s < ?", (now_s,))
    put(
        connection,
        "backend_verdicts",
        {"backend": backend, "id_tag": id_tag, "status": verdict[0], "until_s": verdict[1]},
    )
