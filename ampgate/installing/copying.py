"""Writes the service's files so that a power cut leaves each whole or absent."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from gateway.errors import InputError
from gateway.site.editing import history
from gateway.store.database import FILE_NAME
from gateway.store.lock import sole_use
from gateway.store.restoring import MARK_FILE
from gateway.web import token

_LOG = f"{FILE_NAME}-wal"  # after a crash, it holds the latest sessions
_OURS = (FILE_NAME, _LOG, MARK_FILE, token.FILE_NAME, history.FOLDER_NAME)


def make_folder(folder: Path, mode: int) -> None:
    """Missing parents are open to all, whatever root's umask is."""
    if not folder.is_dir():
        make_folder(folder.parent, 0o755)
        folder.mkdir()
        folder.chmod(mode)


def write_file(path: Path, content: bytes, mode: int) -> None:
    make_folder(path.parent, 0o755)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".ampgate-") as folder:
        draft = Path(folder) / path.name
        draft.write_bytes(content)
        draft.chmod(mode)
        _put_in_place(draft, path)


def copy_data(source: Path, destination: Path, site: Path) -> None:
    """For a destination without a database. That comes last, so a copy that is cut short is made again.

    It is not a backup, which would count as restored and skip session ids.
    """
    make_folder(destination, 0o700)
    with (
        sole_use(source),
        sole_use(destination),
        tempfile.TemporaryDirectory(dir=destination, prefix=".ampgate-") as folder,
    ):
        if (destination / FILE_NAME).exists():
            raise InputError(f"{destination} has just got a database of its own. Run this command again.")
        holds_other_things = site.resolve().is_relative_to(source.resolve())
        for entry in source.iterdir():
            if not holds_other_things or entry.name in _OURS:
                (shutil.copytree if entry.is_dir() else shutil.copy)(entry, Path(folder) / entry.name)
        if (Path(folder) / FILE_NAME).exists():
            _check_database(Path(folder) / FILE_NAME, source / FILE_NAME)
        for leftover in (_LOG, f"{FILE_NAME}-shm"):
            (destination / leftover).unlink(missing_ok=True)
        for draft in sorted(Path(folder).iterdir(), key=lambda entry: entry.name == FILE_NAME):
            if draft.name == FILE_NAME or not (destination / draft.name).exists():
                _put_in_place(draft, destination / draft.name)


def _check_database(copy: Path, original: Path) -> None:
    """Closing it also folds the log into the one file."""
    try:
        with closing(sqlite3.connect(copy)) as connection:
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"{original} cannot be copied ({verdict}). Check the disk, or restore a backup.")


def _put_in_place(draft: Path, path: Path) -> None:
    for written in (*draft.rglob("*"), draft):
        _sync(written)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
