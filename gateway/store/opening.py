"""Opens the database file, on a sound disk or a failing one."""

import errno
import sqlite3
from contextlib import suppress
from pathlib import Path

from gateway.errors import InputError
from gateway.store.migrations import APPLICATION_ID, MIGRATIONS, migrate
from gateway.store.restoring import is_restored_copy, skip_issued_ids

LOCK_PATIENCE_S = 2.5
DISK_FAULTS = frozenset({errno.EROFS, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO})
_SQLITE_DISK_FAULTS = frozenset({sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY})


def open_for_writing(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)  # it holds drivers' tags
    connection = _connect(path.absolute().as_uri())
    try:
        is_restored = is_restored_copy(connection)
        migrate(connection, path)
        if is_restored:
            skip_issued_ids(connection, path.parent)
        connection.execute("PRAGMA journal_mode = WAL")
        # What is acknowledged to a charger has to survive a power cut, not only a crash.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("SELECT 1 FROM sessions LIMIT 1")  # maps the index of the log, which takes room
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_reading(path: Path) -> sqlite3.Connection:
    """What can be read without writing a byte, or else an empty database."""
    # The second way keeps the index of the write-ahead log in memory. The third ignores that log.
    for options, locking in (("", "NORMAL"), ("&vfs=unix-none", "EXCLUSIVE"), ("&immutable=1", "NORMAL")):
        with suppress(sqlite3.Error):
            connection = _connect(f"{path.absolute().as_uri()}?mode=ro{options}")
            with suppress(sqlite3.Error):
                connection.execute(f"PRAGMA locking_mode = {locking}")
                if connection.execute("PRAGMA user_version").fetchone()[0] == len(MIGRATIONS):
                    return connection
            connection.close()
    return open_in_memory()


def open_existing(path: Path, *, is_writable: bool = False) -> sqlite3.Connection:
    """As it is, beside a gateway that may be running. Raises `InputError`."""
    if not path.is_file():
        raise InputError(f"There is no database at {path}. Name the gateway's directory with --data-dir.")
    connection = _connect(f"{path.absolute().as_uri()}?mode={'rw' if is_writable else 'ro'}")
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        connection.close()
        raise InputError(f"{path} is not an Ampgate database. Check the path.")
    return connection


def open_in_memory() -> sqlite3.Connection:
    connection = _connect("file::memory:")
    migrate(connection, Path())
    return connection


def is_disk_fault(error: Exception, path: Path) -> bool:
    """Whether the disk is at fault, rather than the path or the file's contents."""
    if isinstance(error, OSError):
        return error.errno in DISK_FAULTS
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _SQLITE_DISK_FAULTS or (code == sqlite3.SQLITE_CANTOPEN and path.is_file())


def _connect(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, uri=True, check_same_thread=False, timeout=LOCK_PATIENCE_S)
    connection.row_factory = sqlite3.Row
    return connection
