"""The SQLite file. All access goes through one thread, so that a slow card never holds up the event loop."""

import asyncio
import math
import sqlite3
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from gateway.errors import InputError, StoreError
from gateway.store.opening import is_disk_fault, open_for_reading, open_for_writing, open_in_memory

T = TypeVar("T")

FILE_NAME = "ampgate.db"
PATIENCE_S = 5.0
DOUBTED_FOR_S = 30.0
LONGEST_QUEUE_S = 25.0  # chargers wait about 30 s for an answer


class Database:
    _last_failure = ("", -math.inf)  # and when

    def __init__(self, path: Path | None) -> None:
        """Open or create the file and migrate it; without one, work in memory. Raises `InputError`."""
        self.path = path
        self.failure: str | None = None  # of the latest write
        self.unsaved_notes: dict[str, str] = {}  # by subject
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="store")
        self._is_writable, self._answered_s = False, -math.inf
        try:
            self._connection = open_for_writing(path) if path else open_in_memory()
            self._is_writable = True
        except (sqlite3.Error, OSError) as error:
            if path is None or not is_disk_fault(error, path):
                raise InputError(
                    f"Cannot use the database {path}: {error}. Check the disk and its permissions, "
                    "restore a copy, or choose another --data-dir."
                ) from error
            # The fuse needs guarding all the same.
            self._connection, self.failure = open_for_reading(path), str(error)

    @property
    def recent_failure(self) -> str | None:
        """A full disk may still take a few small writes, so one that succeeds does not end the trouble at once."""
        failure, at_s = self._last_failure
        return self.failure or (failure if asyncio.get_running_loop().time() < at_s + DOUBTED_FOR_S else None)

    async def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """Raises `StoreError`."""

        def transaction() -> T:
            with (connection := self._connection):
                return query(connection)

        return await self._in_thread(transaction)

    async def _in_thread(self, work: Callable[[], T]) -> T:
        """A long queue, as when all chargers start at once, is no failing disk as long as it moves."""
        loop = asyncio.get_running_loop()
        job, queued_s = loop.run_in_executor(self._thread, work), loop.time()
        try:
            while not job.done():
                left_s = (
                    min(max(queued_s, self._answered_s) + PATIENCE_S, queued_s + LONGEST_QUEUE_S)
                    - loop.time()
                )
                if left_s <= 0:
                    raise TimeoutError
                await asyncio.wait([job], timeout=left_s)
            self._answered_s = loop.time()
            return job.result()
        except TimeoutError as error:
            raise StoreError(f"no answer from the disk within {PATIENCE_S:g} s") from error
        except (sqlite3.Error, OSError, InputError) as error:
            raise StoreError(str(error)) from error
        finally:
            job.cancel()

    async def write(self, change: Callable[[sqlite3.Connection], T]) -> T:
        """Run `change` as one transaction, and return once it is on disk. Raises `StoreError`."""
        try:
            if not self._is_writable:
                await self._in_thread(self._reopen)
            result = await self.read(change)
        except StoreError as error:
            self.failure = str(error)
            self._last_failure = (self.failure, asyncio.get_running_loop().time())
            raise
        self.failure = None
        return result

    def _reopen(self) -> None:
        assert self.path
        self._connection.close()
        try:
            self._connection, self._is_writable = open_for_writing(self.path), True
        except BaseException:
            self._connection = open_for_reading(self.path)
            raise

    def close(self) -> None:
        self._thread.shutdown()
        self._connection.close()


def to_row(record: Any) -> dict[str, Any]:
    values = msgspec.structs.asdict(record) if isinstance(record, msgspec.Struct) else asdict(record)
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
