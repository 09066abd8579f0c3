"""Small documents that a part of the gateway wants back after a restart."""

import json
from contextlib import suppress
from sqlite3 import Connection
from typing import Any

from gateway.errors import StoreError
from gateway.store.database import Database, put


class Note:
    """A failing disk raises the database's alert, and never holds up the part that keeps the note."""

    def __init__(self, database: Database, subject: str) -> None:
        self._database = database
        self._subject = subject

    async def load(self) -> Any:
        """None if there is none."""
        if unsaved := self._database.unsaved_notes.get(self._subject):
            return json.loads(unsaved)
        with suppress(StoreError):
            query = "SELECT document FROM notes WHERE subject = ?"
            if row := await self._database.read(lambda db: db.execute(query, (self._subject,)).fetchone()):
                return json.loads(row[0])
        return None

    async def save(self, document: Any) -> None:
        """If the disk fails now, a later `save_notes` makes up for it."""
        self._database.unsaved_notes[self._subject] = json.dumps(document)
        with suppress(StoreError):
            await save_notes(self._database)

    async def write(self, document: Any) -> None:
        """In place of `save`, for what must not be acknowledged unless it is on disk. Raises `StoreError`."""
        notes = {self._subject: json.dumps(document)}
        await self._database.write(lambda db: _put_all(db, notes))


async def save_notes(database: Database) -> None:
    """Those that are not on disk yet. Raises `StoreError`."""
    if notes := dict(database.unsaved_notes):
        await database.write(lambda db: _put_all(db, notes))
        database.unsaved_notes = dict(database.unsaved_notes.items() - notes.items())


def _put_all(connection: Connection, notes: dict[str, str]) -> None:
    for subject, document in notes.items():
        put(connection, "notes", {"subject": subject, "document": document})
