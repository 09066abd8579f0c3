"""Small documents that a part of the gateway wants back after a restart."""

import json
from contextlib import suppress
from typing import Any

from gateway.store.database import Database, StoreError, put


class Note:
    """A failing disk raises the database's alert, and never holds up the part that keeps the note."""

    def __init__(self, database: Database, subject: str) -> None:
        self._database = database
        self._subject = subject

    async def load(self) -> Any:
        """None if there is none."""
        with suppress(StoreError):
            query = "SELECT document FROM notes WHERE subject = ?"
            if row := await self._database.read(lambda db: db.execute(query, (self._subject,)).fetchone()):
                return json.loads(row[0])
        return None

    async def save(self, document: Any) -> None:
        with suppress(StoreError):
            await self.write(document)

    async def write(self, document: Any) -> None:
        """For what must not be acknowledged unless it is on disk. Raises `StoreError`."""
        row = {"subject": self._subject, "document": json.dumps(document)}
        await self._database.write(lambda db: put(db, "notes", row))
