"""The latest changes, each with the file as it was before. They hold its secrets, so their folder is private."""

import hashlib
import logging
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from gateway.site.editing.storage import write_atomically

log = logging.getLogger(__name__)

FOLDER_NAME = "site-changes"
MOST_KEPT = 100


class Difference(BaseModel):
    key: str
    before: Any
    after: Any


class LoggedChange(BaseModel):
    number: int
    at: datetime
    actor: str
    action: Literal["add", "change", "remove", "undo"]
    section: str
    id: str | None
    differences: list[Difference]
    undoes: int | None = Field(None, description="the number of the change that it took back")


class _Record(BaseModel):
    change: LoggedChange
    digest_before: str
    digest_after: str


class History:
    def __init__(self, folder: Path, present: bytes) -> None:
        self._folder = folder
        self._records: list[_Record] = []
        for path in sorted(folder.glob("*.json")):
            try:
                self._records.append(_Record.model_validate_json(path.read_bytes()))
            except (OSError, ValueError):
                log.warning("%s cannot be read, so that change cannot be undone.", path)
        # A change is noted before it is made, and a crash may have come between the two.
        if self._records and self._records[-1].digest_before == _digest(present):
            self.drop_newest()

    @property
    def newest_first(self) -> list[LoggedChange]:
        return [record.change for record in reversed(self._records)]

    @property
    def next_number(self) -> int:
        return self._records[-1].change.number + 1 if self._records else 1

    @property
    def undone(self) -> set[int]:
        return {record.change.undoes for record in self._records if record.change.undoes}

    def undoable(self, present: bytes) -> LoggedChange | None:
        """The newest change that stands, unless the file has been edited by hand since."""
        undone = self.undone
        for record in reversed(self._records):
            if record.change.action != "undo" and record.change.number not in undone:
                return record.change if record.digest_after == _digest(present) else None
        return None

    def file_before(self, number: int) -> bytes | None:
        """None if the copy is lost or damaged."""
        record = next(record for record in self._records if record.change.number == number)
        with suppress(OSError):
            if _digest(data := self._path(number, "before").read_bytes()) == record.digest_before:
                return data
        return None

    def add(self, change: LoggedChange, before: bytes, after: bytes) -> None:
        """Raises `OSError`."""
        record = _Record(change=change, digest_before=_digest(before), digest_after=_digest(after))
        self._folder.mkdir(mode=0o700, exist_ok=True)
        write_atomically(self._path(change.number, "before"), before)
        write_atomically(self._path(change.number, "json"), record.model_dump_json().encode())
        self._records.append(record)
        while len(self._records) > MOST_KEPT:
            self._forget(self._records.pop(0))

    def drop_newest(self) -> None:
        self._forget(self._records.pop())

    def _forget(self, record: _Record) -> None:
        for suffix in ("json", "before"):
            with suppress(OSError):
                self._path(record.change.number, suffix).unlink()

    def _path(self, number: int, suffix: str) -> Path:
        return self._folder / f"{number:08}.{suffix}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
