"""The SQLite file. All access goes through one thread, so that a slow card never holds up the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.errors import InputError
from gateway.store.migrations import migrate

T = TypeVar("T")

FILE_NAME = "ampgate.db"
PATIENCE_S = 5.0


class StoreError(Exception):
    """The disk is full, read-only, broken or too slow. The work may or may not have been saved."""


class Database:
    def __init__(self, path: Path) -> None:
        """Open or create the file and migrate it. Raises `InputError` if it cannot be used."""
        self.path = path
        self.failure: str | None = None  # of the latest write
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="store")
        try:
            path.touch(mode=0o600)  # it holds drivers' tags
            self._connection = sqlite3.connect(path, check_same_thread=False, timeout=PATIENCE_S / 2)
            self._connection.row_factory = sqlite3.Row
            migrate(self._connection, path)
            self._connection.execute("PRAGMA journal_mode = WAL")
            # What is acknowledged to a charger has to survive a power cut, not only a crash.
            self._connection.execute("PRAGMA synchronous = FULL")
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"Cannot use the database {path}: {error}. Check the disk and its permissions, "
                "restore a copy, or choose another --data-dir."
            ) from error

    async def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """Raises `StoreError`."""

        def transaction() -> T:
            with self._connection:
                return query(self._connection)

        try:
            async with asyncio.timeout(PATIENCE_S):
                return await asyncio.get_running_loop().run_in_executor(self._thread, transaction)
        except TimeoutError as error:
            raise StoreError(f"no answer from the disk within {PATIENCE_S:g} s") from error
        except sqlite3.Error as error:
            raise StoreError(str(error)) from error

    async def write(self, change: Callable[[sqlite3.Connection], T]) -> T:
        """Run `change` as one transaction, and return once it is on disk. Raises `StoreError`."""
        try:
            result = await self.read(change)
        except StoreError as error:
            self.failure = str(error)
            raise
        self.failure = None
        return result

    def close(self) -> None:
        self._thread.shutdown()
        self._connection.close()


def to_row(record: Any) -> dict[str, Any]:
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: to_text(value) if isinstance(value, datetime) else value for name, value in values.items()}


def to_text(moment: datetime) -> str:
    """One fixed form, so that text order is time order."""
    return moment.astimezone(UTC).isoformat(timespec="seconds")


def from_rows(rows: Iterable[sqlite3.Row], record_type: type[T]) -> list[T]:
    return [msgspec.convert(dict(row), record_type, strict=False) for row in rows]


def put(connection: sqlite3.Connection, table: str, row: dict[str, Any]) -> int:
    """Insert or overwrite a row, and return its id. Only the values may come from outside."""
    placeholders = ", ".join(f":{column}" for column in row)
    cursor = connection.execute(f"REPLACE INTO {table} ({', '.join(row)}) VALUES ({placeholders})", row)
    return cursor.lastrowid or 0
