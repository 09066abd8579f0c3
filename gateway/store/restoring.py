"""Keeps a restored copy from issuing session ids again. Chargers and backends hold them as transaction ids."""

import secrets
import sqlite3
from contextlib import suppress
from pathlib import Path

SKIPPED_IDS = 1_000_000  # more than a site issues between two copies
RANDOM_SKIP = 20_000_000  # leaves room for a hundred restores within OCPP's 31 bits
MARK_FILE = "restored-at-id"  # not named like the database, whose files are deleted for a restore


def is_restored_copy(connection: sqlite3.Connection) -> bool:
    """A database in use has a write-ahead log, and a copy has none."""
    is_new = connection.execute("PRAGMA user_version").fetchone()[0] == 0
    return not is_new and connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal"


def skip_issued_ids(connection: sqlite3.Connection, directory: Path) -> None:
    """The copy cannot know whether it was restored before.

    A file beside it tells. On a new disk that is gone too, and only chance keeps two restores apart.
    """
    mark, earlier_id = directory / MARK_FILE, 0
    with suppress(OSError, ValueError), mark.open() as file:
        earlier_id = int(file.read(10))
    with connection:
        [copied_id] = connection.execute(
            "SELECT max(seq) FROM sqlite_sequence WHERE name = 'sessions'"
        ).fetchone()
        last_id = max(copied_id or 0, earlier_id) + SKIPPED_IDS + secrets.randbelow(RANDOM_SKIP)
        connection.execute("DELETE FROM sqlite_sequence WHERE name = 'sessions'")
        connection.execute("INSERT INTO sqlite_sequence VALUES ('sessions', ?)", (last_id,))
    with suppress(OSError):
        mark.write_text(f"{last_id}\n")
