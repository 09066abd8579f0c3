"""Queries on accounts and access keys. Each runs inside `Database.read` or `Database.write`."""

from dataclasses import dataclass, field
from datetime import datetime
from sqlite3 import Connection

from gateway.store.database import from_rows, put, to_row
from gateway.values.role import Role


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: Role
    password_hash: str = field(repr=False)
    stamp: str  # a login holds while this stays the same
    created: datetime


@dataclass(frozen=True, slots=True)
class AccessKey:
    id: str
    name: str
    role: Role
    digest: str = field(repr=False)
    created: datetime
    created_by: str


def load_accounts(connection: Connection) -> list[Account]:
    return from_rows(connection.execute("SELECT * FROM accounts ORDER BY name COLLATE NOCASE"), Account)


def put_account(connection: Connection, account: Account) -> None:
    put(connection, "accounts", to_row(account))


def delete_account(connection: Connection, account: Account) -> None:
    connection.execute("DELETE FROM accounts WHERE name = ?", (account.name,))


def load_keys(connection: Connection) -> list[AccessKey]:
    return from_rows(connection.execute("SELECT * FROM access_keys ORDER BY rowid"), AccessKey)


def put_key(connection: Connection, key: AccessKey) -> None:
    put(connection, "access_keys", to_row(key))


def delete_key(connection: Connection, key_id: str) -> None:
    connection.execute("DELETE FROM access_keys WHERE id = ?", (key_id,))
