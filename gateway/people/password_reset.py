"""Reads and changes accounts from outside the gateway, whether it runs or not."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from gateway.errors import InputError
from gateway.people.accounts import NoSuchAccount, folded, new_stamp
from gateway.store import accounts as stored
from gateway.store import actions
from gateway.store.accounts import Account
from gateway.store.opening import open_existing
from gateway.store.records import Action


def accounts_in(path: Path) -> list[Account]:
    """Raises `InputError`."""
    with _opened(path, is_writable=False) as db:
        return _accounts(db)


def account_named(name: str, accounts: list[Account]) -> Account:
    """Raises `InputError`."""
    if found := [account for account in accounts if folded(account.name) == folded(name)]:
        return found[0]
    names = ", ".join(account.name for account in accounts)
    cure = f"There are: {names}." if names else "Log in with the token, and add one on the Accounts page."
    raise InputError(f"{NoSuchAccount(name)} {cure}")


def reset_password(path: Path, name: str, password_hash: str, now: datetime) -> None:
    """It ends the account's logins. Raises `InputError`."""
    with _opened(path, is_writable=True) as db, db:
        db.execute("BEGIN IMMEDIATE")
        account = account_named(name, _accounts(db))
        stored.put_account(db, replace(account, password_hash=password_hash, stamp=new_stamp()))
        actions.add(db, [Action(now, "command line", "reset-password", account.name, "")])


def _accounts(db: sqlite3.Connection) -> list[Account]:
    """The database may be an earlier release's, and only its gateway may migrate it."""
    has_table = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'accounts'").fetchone()
    return stored.load_accounts(db) if has_table else []


@contextmanager
def _opened(path: Path, *, is_writable: bool) -> Iterator[sqlite3.Connection]:
    try:
        with closing(open_existing(path, is_writable=is_writable)) as db:
            yield db
    except (sqlite3.Error, OSError) as error:
        raise InputError(
            f"Cannot use the database {path}: {error}. Run this as the gateway's user, or as root."
        ) from error
