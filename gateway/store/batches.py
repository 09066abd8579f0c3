"""Records on their way to the disk. Adding one never waits, and they are written many at a time."""

import asyncio
from collections import deque
from collections.abc import Callable
from sqlite3 import Connection
from typing import Generic, TypeVar

from gateway.errors import StoreError
from gateway.part import Part
from gateway.store.database import Database

T = TypeVar("T")

MOST_UNWRITTEN = 10_000  # while the disk takes nothing, the oldest are given up


class BatchedLog(Part, Generic[T]):
    def __init__(
        self, database: Database, save: Callable[[Connection, list[T]], None], rest_s: float
    ) -> None:
        """`rest_s` is the least time between two batches."""
        self._database = database
        self._save = save
        self._rest_s = rest_s
        self._unwritten: deque[T] = deque(maxlen=MOST_UNWRITTEN)
        self._has_news = asyncio.Event()
        self._turn = asyncio.Lock()  # a batch that fails must not be overtaken by the next

    def add(self, record: T) -> None:
        self._unwritten.append(record)
        self._has_news.set()

    async def run(self) -> None:
        while True:
            await self._has_news.wait()
            await self.flush()
            await asyncio.sleep(self._rest_s)

    async def close(self) -> None:
        await self.flush()

    async def flush(self) -> None:
        async with self._turn:
            self._has_news.clear()
            if batch := list(self._unwritten):
                self._unwritten.clear()
                try:
                    await self._database.write(lambda db: self._save(db, batch))
                except StoreError:  # the database raises the alert
                    self._unwritten = deque([*batch, *self._unwritten], MOST_UNWRITTEN)
                    self._has_news.set()
