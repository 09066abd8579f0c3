"""Checks a change, writes it, puts it in force and logs it: all of these, or none."""

import asyncio
import hmac
import logging
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from gateway.errors import InputError, StoreError
from gateway.language.text import words_of
from gateway.site.editing import blame, exchange
from gateway.site.editing.changes import LISTS, SECTIONS, Change, Outcome, outcome_of, shown_section
from gateway.site.editing.history import FOLDER_NAME, Difference, History, LoggedChange
from gateway.site.editing.refusals import Blocked, Invalid
from gateway.site.editing.storage import is_writable, write_atomically
from gateway.site.editing.text.encoding import encoded_like
from gateway.site.editing.text.outline import Outline
from gateway.site.editing.text.rewriting import Unwritable, rewritten
from gateway.site.limits import MAX_FILE_BYTES
from gateway.site.loading import LoadedSite
from gateway.site.topology import Site, Source
from gateway.text_files import decode_text, encoding_of, printable, read_bytes

log = logging.getLogger(__name__)

MOST_WAITING = 50


class RunningSite(Protocol):
    """What the editor needs of the gateway."""

    turn: asyncio.Lock  # held by whoever changes the site

    @property
    def stated(self) -> Site: ...

    @property
    def needs_restart(self) -> list[str]:
        """The keys that are saved, but not in force until then."""

    def check(self, source: Source) -> LoadedSite:
        """Read it as a reload would. Blocks, and raises `InputError`."""

    def refuse_obstacles(self, site: Site) -> None:
        """Raises `InputError` if it cannot be put in force now."""

    async def put_in_force(self, site: Site) -> None:
        """If it raises, the earlier one is still in force."""


class Busy(Exception):
    """Too many changes are waiting for their turn."""


@dataclass(frozen=True, slots=True)
class Saved:
    change: LoggedChange | None  # None if the file already said so
    warnings: list[str]


class SiteEditor:
    """Its changes raise `Invalid`, `Blocked`, `Unknown`, `Busy` or `StoreError`, and then nothing has changed."""

    def __init__(
        self,
        running: RunningSite,
        data_dir: Path,
        record: Callable[[str, str, str, str], None],
        now: Callable[[], datetime],
        *,
        has_file: bool,
    ) -> None:
        self._running = running
        self._record = record
        self._now = now
        self._has_file = has_file
        self._revision_key = secrets.token_bytes(
            16
        )  # a plain hash would let a password in the file be guessed
        self._outlined: tuple[bytes, Outline] | None = None
        self._jobs: set[asyncio.Task[Saved]] = set()
        self.history = History(data_dir / FOLDER_NAME, self._data)

    @property
    def path(self) -> Path | None:
        source = self._running.stated.source
        return source.path if source and self._has_file else None

    @property
    def revision(self) -> str:
        return hmac.new(self._revision_key, self._data, "sha256").hexdigest()[:16]

    @property
    def needs_restart(self) -> list[str]:
        return self._running.needs_restart

    @property
    def undoable(self) -> LoggedChange | None:
        return self.history.undoable(self._data)

    async def obstacle(self) -> Blocked | None:
        """What would stop any change now."""
        async with self._running.turn:
            try:
                await asyncio.to_thread(self._editable_source)
            except Blocked as blocked:
                return blocked
        return None

    async def settings(self) -> dict[str, Any]:
        """Each section that can be edited, as the file in force states it, without its secrets."""
        file, data = self._running.stated.file, self._data
        outline = await asyncio.to_thread(self._outline, data) if data else None
        whole = outline.root.content if outline else exchange.content_of(file)
        return {section: shown_section(whole, file, section) for section in (*SECTIONS, *LISTS)}

    async def change(self, actor: str, change: Change, revision: str | None = None) -> Saved:
        """With `revision`, only if the file is still the one that the caller saw."""
        return await self._in_turn(lambda: self._change(actor, change, revision))

    async def undo(self, actor: str, number: int | None = None) -> Saved:
        """Take back the newest change that stands; with `number`, only if it is that one."""
        return await self._in_turn(lambda: self._undo(actor, number))

    @property
    def _data(self) -> bytes:
        source = self._running.stated.source
        return source.data if source else b""

    async def _in_turn(self, work: Callable[[], Awaitable[Saved]]) -> Saved:
        async def job() -> Saved:
            async with self._running.turn:
                return await work()

        if len(self._jobs) >= MOST_WAITING:
            raise Busy
        task = asyncio.create_task(job())
        self._jobs.add(task)
        task.add_done_callback(self._jobs.discard)
        # A caller that goes away must not leave the file written but not in force.
        return await asyncio.shield(task)

    async def _change(self, actor: str, change: Change, revision: str | None) -> Saved:
        source = await asyncio.to_thread(self._editable_source)
        if revision not in (None, self.revision):
            raise Blocked(
                "out-of-date", "The site has changed since you read it. Read it again, then repeat this."
            )
        outcome, loaded = await asyncio.to_thread(self._draft, source, change)
        if loaded.site.source == source:
            return Saved(None, loaded.warnings)
        found = exchange.differences(outcome.before, outcome.after, outcome.path)
        logged = LoggedChange(
            number=self.history.next_number,
            at=self._now(),
            actor=actor,
            action="add" if outcome.before is None else "remove" if outcome.after is None else "change",
            section=change.section,
            id=change.id,
            differences=[
                Difference(key=".".join(map(str, path[len(outcome.path) :] or path)), before=old, after=new)
                for path, old, new in found
            ],
            undoes=None,
        )
        saved = await self._commit(source, loaded, logged)
        return Saved(logged, [*exchange.unread_variables(outcome.before, outcome.after), *saved.warnings])

    async def _undo(self, actor: str, number: int | None) -> Saved:
        source = await asyncio.to_thread(self._editable_source)
        change = self.undoable
        before = await asyncio.to_thread(self.history.file_before, change.number) if change else None
        if not (change and before):
            raise Blocked(
                "nothing-to-undo",
                "There is no change to undo, or the file has been edited by hand since the last one. "
                "Set the earlier values yourself.",
            )
        if number not in (None, change.number):
            raise Blocked(
                "out-of-date", f"The next change to undo is number {change.number}. Undo that first."
            )
        loaded = await asyncio.to_thread(self._running.check, Source(source.path, before))
        reverse = {
            "number": self.history.next_number,
            "at": self._now(),
            "actor": actor,
            "action": "undo",
            "differences": [
                Difference(key=d.key, before=d.after, after=d.before) for d in change.differences
            ],
            "undoes": change.number,
        }
        return await self._commit(source, loaded, change.model_copy(update=reverse))

    def _draft(self, source: Source, change: Change) -> tuple[Outcome, LoadedSite]:
        outline = self._outline(source.data)
        outcome = outcome_of(change, outline.root.content, self._running.stated.file)
        try:
            outline = rewritten(outline, outcome.whole, encoding_of(source.data), exchange.neutral)
        except Unwritable:
            raise Blocked(
                "layout",
                f"{change.subject} is written in a way that cannot be edited without harm to the rest of "
                f"{source.path}. Make this change in the file, and reload it.",
            ) from None
        try:
            loaded = self._running.check(Source(source.path, encoded_like(source.data, outline.text)))
        except InputError as error:
            edited = ("",) if change.action == "delete" else outcome.path
            found = list(blame.mistakes(error, printable(str(source.path)), outline, edited))
            if change.action == "delete":
                raise blame.still_needed(change, self._running.stated.file, found[0]) from None
            raise Invalid(*found) from None
        return outcome, loaded

    async def _commit(self, before: Source, loaded: LoadedSite, change: LoggedChange) -> Saved:
        after = loaded.site.source
        assert after
        try:
            self._running.refuse_obstacles(loaded.site)
        except InputError as error:
            raise Blocked("in-use", words_of(error)) from None
        try:
            await asyncio.to_thread(self.history.add, change, before.data, after.data)
        except OSError as error:
            raise StoreError(
                f"the copy for undoing this change cannot be saved ({error.strerror})"
            ) from error
        try:
            await asyncio.to_thread(_replace, before, after)
            try:
                await self._running.put_in_force(loaded.site)
            except Exception:
                await asyncio.to_thread(_replace, after, before)
                raise
        except Exception:
            self.history.drop_newest()
            raise
        detail = ", ".join(f"{d.key} {d.before} -> {d.after}" for d in change.differences)
        self._record(
            change.actor, f"site-{change.action}", f"{change.section} {change.id or ''}".strip(), detail
        )
        return Saved(change, loaded.warnings)

    def _editable_source(self) -> Source:
        source = self._running.stated.source
        if source is None or self.path is None:
            raise Blocked(
                "no-file", "This gateway has no site file to change. Start one with `ampgate setup`."
            )
        _refuse_if_edited(source)
        if not is_writable(source.path):
            raise _read_only(source.path, "it or its directory is read-only")
        return source

    def _outline(self, data: bytes) -> Outline:
        outlined = self._outlined
        if outlined is None or outlined[0] != data:
            outlined = self._outlined = data, Outline(decode_text(data, "the site file").text)
        return outlined[1]


def _replace(before: Source, after: Source) -> None:
    try:
        write_atomically(after.path, after.data, lambda: _refuse_if_edited(before))
    except OSError as error:
        raise _read_only(after.path, error.strerror) from error


def _refuse_if_edited(source: Source) -> None:
    try:
        is_same = read_bytes(source.path, max_bytes=MAX_FILE_BYTES) == source.data
    except InputError:
        is_same = False
    if not is_same:
        raise Blocked(
            "edited-by-hand",
            f"{source.path} was edited by hand, or removed, after it was last read, and is left as it is. "
            "Reload it (POST /api/v1/reload, or the button in the settings), then repeat this change.",
        )


def _read_only(path: Path, cause: str | None) -> Blocked:
    return Blocked(
        "read-only",
        f"{path} cannot be replaced: {cause}. Check that the gateway's user owns the file and may write to it "
        "and to its directory, and that the disk has room. Or edit the file by hand, and reload it.",
    )
