"""Bearer tokens for programs, each with a role. A key is long and random, so a quick hash keeps it safe."""

import asyncio
import hashlib
import secrets
from contextlib import suppress

from gateway.errors import InputError, StoreError
from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.store import accounts as stored
from gateway.store.accounts import AccessKey
from gateway.store.database import Database
from gateway.values.role import Role

MOST_KEYS = 200
PREFIX = "ampgate_"  # so that people and secret scanners can tell what it is


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class AccessKeys:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._by_digest: dict[str, AccessKey] = {}
        self._turn = asyncio.Lock()

    async def restore(self) -> None:
        with suppress(StoreError):  # the fuse needs guarding all the same
            self._by_digest = {key.digest: key for key in await self._database.read(stored.load_keys)}

    def all(self) -> list[AccessKey]:
        return list(self._by_digest.values())

    def opened_by(self, secret: str) -> AccessKey | None:
        return self._by_digest.get(_digest(secret))

    async def add(self, name: str, role: Role, created_by: str) -> tuple[AccessKey, str]:
        """With its secret, which is not kept. Raises `InputError` or `StoreError`."""
        secret, now = PREFIX + secrets.token_urlsafe(32), self._clock.utc_now().replace(microsecond=0)
        key = AccessKey(secrets.token_hex(6), name, role, _digest(secret), now, created_by)
        async with self._turn:
            if len(self._by_digest) >= MOST_KEYS:
                raise InputError(Text("There may be %(most)s at most. Remove one first.", most=MOST_KEYS))
            await self._database.write(lambda db: stored.put_key(db, key))
            self._by_digest[key.digest] = key
        return key, secret

    async def remove(self, key_id: str) -> AccessKey | None:
        """None if there is no such key. Raises `StoreError`, and then the key still works."""
        async with self._turn:
            if key := next((key for key in self.all() if key.id == key_id), None):
                await self._database.write(lambda db: stored.delete_key(db, key_id))
                del self._by_digest[key.digest]
        return key
