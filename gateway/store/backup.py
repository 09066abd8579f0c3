"""A consistent copy of the database, taken while the gateway may be writing to it."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from gateway.errors import InputError
from gateway.store.opening import open_existing

_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def back_up(database: Path, destination: Path) -> int:
    """Returns the number of sessions in the copy, which appears whole or not at all. Raises `InputError`."""
    if destination.exists():
        raise InputError(f"{destination} exists already. Choose another name, or remove it first.")
    try:
        with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".ampgate-") as directory:
            partial = Path(directory) / "copy"
            partial.touch(mode=0o600)
            with (
                closing(open_existing(database)) as source,
                closing(sqlite3.connect(partial)) as copy,
            ):
                source.backup(copy)
                # One file, readable on any medium. It is also how a restored copy is recognised.
                copy.execute("PRAGMA journal_mode = DELETE")
                if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                    raise InputError(f"Cannot copy {database}: it is damaged. Restore an earlier copy.")
                count: int = copy.execute("SELECT count(*) FROM sessions").fetchone()[0]
            partial.rename(destination)
    except (sqlite3.Error, OSError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        is_damaged = getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED
        cure = "Restore an earlier copy." if is_damaged else "Check the directory and the free space."
        raise InputError(f"Cannot copy {database} to {destination}: {reason}. {cure}") from error
    return count
