"""The people who may log in."""

import asyncio
import re
import secrets
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from sqlite3 import Connection
from typing import TypeVar

from gateway.errors import InputError, StoreError
from gateway.language.text import Text
from gateway.people import passwords
from gateway.ports.clock import Clock
from gateway.store import accounts as stored
from gateway.store.accounts import Account
from gateway.store.database import Database
from gateway.values.role import Role

T = TypeVar("T")

MOST_ACCOUNTS = 200
LONGEST_NAME = 64
NAME_PATTERN = rf"\w[\w .@+'-]{{0,{LONGEST_NAME - 1}}}"
REFRESH_PATIENCE_S = 1.0


class NoSuchAccount(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(Text("There is no account %(name)s.", name=name[:LONGEST_NAME]))


class Conflict(InputError):
    """The request is sound, but does not fit the accounts that there are."""


def folded(name: str) -> str:
    """Names that differ only in case are the same."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def new_stamp() -> str:
    return secrets.token_hex(8)


class Accounts:
    """A change is on disk when it returns. It raises `InputError` or `StoreError`, and then nothing has changed."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._known: dict[str, Account] = {}  # set only on the store's thread, so in the order of the changes

    def all(self) -> list[Account]:
        return list(self._known.values())

    def get(self, name: str) -> Account | None:
        return self._known.get(folded(name))

    @property
    def admins(self) -> list[Account]:
        return [account for account in self.all() if account.role is Role.ADMIN]

    async def restore(self) -> None:
        with suppress(StoreError):  # the token still works, and `refresh` tries again
            await self._database.read(self._load)

    async def refresh(self) -> None:
        """See what the command line has changed. A failing disk must not lock out those who come to look at it."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.restore(), REFRESH_PATIENCE_S)

    async def verified(self, name: str, password: str) -> Account | None:
        await self.refresh()
        account = self.get(name)
        is_right = await passwords.matches(password, account.password_hash if account else None)
        return account if is_right else None

    async def add(self, name: str, role: Role, password: str) -> Account:
        name = unicodedata.normalize("NFKC", name).strip()
        if not re.fullmatch(NAME_PATTERN, name):
            raise InputError(
                Text(
                    "A name has up to %(most)s letters, digits, spaces or the signs . @ + - _ "
                    "and begins with a letter or a digit.",
                    most=LONGEST_NAME,
                )
            )
        account = Account(name, role, await passwords.hashed(password), new_stamp(), self._clock.utc_now())

        def insert(db: Connection) -> None:
            if self.get(name):
                raise Conflict(Text("There is an account %(name)s already. Choose another name.", name=name))
            if len(self._known) >= MOST_ACCOUNTS:
                raise Conflict(Text("There may be %(most)s at most. Remove one first.", most=MOST_ACCOUNTS))
            stored.put_account(db, account)

        await self._write(insert)
        return account

    async def change(self, name: str, role: Role | None = None, password: str | None = None) -> Account:
        """A new role or password ends the account's logins."""
        password_hash = None if password is None else await passwords.hashed(password)

        def update(db: Connection) -> Account:
            old = self._existing(name)
            new = replace(old, role=role or old.role, password_hash=password_hash or old.password_hash)
            if new.role is not Role.ADMIN:
                self._keep_an_admin_besides(old)
            if new != old:
                stored.put_account(db, new := replace(new, stamp=new_stamp()))
            return new

        return await self._write(update)

    async def remove(self, name: str) -> Account:
        def delete(db: Connection) -> Account:
            self._keep_an_admin_besides(account := self._existing(name))
            stored.delete_account(db, account)
            return account

        return await self._write(delete)

    def _existing(self, name: str) -> Account:
        if account := self.get(name):
            return account
        raise NoSuchAccount(name)

    def _keep_an_admin_besides(self, account: Account) -> None:
        if self.admins == [account]:
            raise Conflict(
                Text("%(name)s is the only admin. Make another account an admin first.", name=account.name)
            )

    def _load(self, db: Connection) -> None:
        self._known = {folded(account.name): account for account in stored.load_accounts(db)}

    async def _write(self, change: Callable[[Connection], T]) -> T:
        def transaction(db: Connection) -> T | InputError:
            db.execute("BEGIN IMMEDIATE")  # or the command line could write between the check and the change
            self._load(db)
            try:
                result = change(db)
            except InputError as refusal:  # the store would take it for a failing disk
                return refusal
            db.commit()
            self._load(db)
            return result

        if isinstance(result := await self._database.write(transaction), InputError):
            raise result
        return result
