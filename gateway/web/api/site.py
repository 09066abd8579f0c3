"""Reading and changing the site file. A body is written as in the file; secrets come back as `***`."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Header, HTTPException, Request
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from gateway.language.text import words_of
from gateway.site.editing.changes import GENERAL, LISTS, SECTIONS, Change
from gateway.site.editing.editor import Busy, Saved, SiteEditor
from gateway.site.editing.history import LoggedChange
from gateway.site.editing.refusals import Blocked, Invalid, Unknown
from gateway.site.problems import Explained, quoted
from gateway.web.failures import page_wording
from gateway.web.lookups import TheActor

routes = APIRouter(prefix="/site")

REFUSALS = (Blocked, Busy, Invalid, Unknown)

Keys = Annotated[dict[str, Any], Body()]


async def _editor(request: Request) -> SiteEditor:
    editor: SiteEditor = request.app.state.editor
    return editor


TheEditor = Annotated[SiteEditor, Depends(_editor)]


class Result(BaseModel):
    change: LoggedChange | None = Field(description="null if the file already said so")
    warnings: list[str]
    needs_restart: list[str] = Field(description="the keys that are saved, but in force only after a restart")
    revision: str = Field(description="as `If-Match`, it refuses a change if another has come between")


class ChangeLog(BaseModel):
    changes: list[LoggedChange]
    undoable: int | None = Field(description="the number of the change that an undo would take back")


class Undo(BaseModel):
    model_config = ConfigDict(extra="forbid")
    change: int | None = Field(None, description="refuse unless this is the change that would be undone")


@dataclass(frozen=True, slots=True)
class _Editing:
    editor: SiteEditor
    actor: str
    revision: str | None
    request: Request

    async def make(self, change: Change) -> Result:
        return _result(self.request, self.editor, await self.editor.change(self.actor, change, self.revision))


async def _editing(
    request: Request, editor: TheEditor, actor: TheActor, if_match: Annotated[str, Header()] = "*"
) -> _Editing:
    return _Editing(editor, actor, None if if_match == "*" else if_match.strip('"'), request)


Editing = Annotated[_Editing, Depends(_editing)]


@routes.get("")
async def whole(editor: TheEditor) -> dict[str, Any]:
    """Every section that can be edited, and under `file` whether it can be now."""
    obstacle, revision = await editor.obstacle(), editor.revision
    file = {
        "path": editor.path and str(editor.path),
        "obstacle": obstacle and obstacle.obstacle,
        "detail": obstacle and str(obstacle),
        "needs_restart": editor.needs_restart,
        "revision": revision,
    }
    return {"file": file, **await editor.settings()}


@routes.get("/changes")
async def changes(editor: TheEditor) -> ChangeLog:
    """The latest hundred, newest first."""
    return ChangeLog(changes=editor.history.newest_first, undoable=editor.undoable and editor.undoable.number)


@routes.post("/undo")
async def undo(request: Request, editor: TheEditor, actor: TheActor, which: Undo | None = None) -> Result:
    """Take back the newest change that stands. Repeat it to go further back."""
    return _result(request, editor, await editor.undo(actor, which.change if which else None))


def _add_list(section: str) -> None:
    entry = f"/{section}/{{entry_id}}"

    @routes.get(f"/{section}", name=f"list_{section}")
    async def read_all(editor: TheEditor) -> dict[str, Any]:
        return {section: (await editor.settings())[section]}

    @routes.get(entry, name=f"read_{section}")
    async def read(editor: TheEditor, entry_id: str) -> dict[str, Any]:
        entries: list[dict[str, Any]] = (await editor.settings())[section]
        for number, found in enumerate(entries, 1):
            if found.get("id", str(number)) == entry_id:
                return found
        raise HTTPException(404, f"The site file has no {section} {quoted(entry_id)}.")

    @routes.put(entry, name=f"put_{section}")
    async def put(
        editing: Editing, entry_id: str, keys: Keys, if_none_match: Annotated[str | None, Header()] = None
    ) -> Result:
        """Add or replace it; with `If-None-Match: *`, only add. A secret that is left out is kept."""
        return await editing.make(Change("add" if if_none_match == "*" else "put", section, entry_id, keys))

    @routes.patch(entry, name=f"patch_{section}")
    async def patch(editing: Editing, entry_id: str, keys: Keys) -> Result:
        """Change these keys alone. A null removes one."""
        return await editing.make(Change("patch", section, entry_id, keys))

    @routes.delete(entry, name=f"delete_{section}")
    async def delete(editing: Editing, entry_id: str) -> Result:
        return await editing.make(Change("delete", section, entry_id))


def _add_single(section: str) -> None:
    @routes.get(f"/{section}", name=f"read_{section}")
    async def read(editor: TheEditor) -> dict[str, Any]:
        keys: dict[str, Any] = (await editor.settings())[section]
        return keys

    @routes.put(f"/{section}", name=f"put_{section}")
    async def put(editing: Editing, keys: Keys) -> Result:
        return await editing.make(Change("put", section, body=keys))

    @routes.patch(f"/{section}", name=f"patch_{section}")
    async def patch(editing: Editing, keys: Keys) -> Result:
        """Change these keys alone. A null removes one."""
        return await editing.make(Change("patch", section, body=keys))

    if section != GENERAL:

        @routes.delete(f"/{section}", name=f"delete_{section}")
        async def delete(editing: Editing) -> Result:
            return await editing.make(Change("delete", section))


@routes.put("/notifications")
async def put_all_notifications(editing: Editing, receivers: list[dict[str, Any]]) -> Result:
    """Replace the list. A `url` as it was shown, such as `ntfy://***2`, stands for the stored one."""
    return await editing.make(Change("put", "notifications", body=receivers))


for listed in LISTS:
    _add_list(listed)
for single in SECTIONS:
    _add_single(single)


async def refused(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, Busy):
        return JSONResponse(
            {"detail": "Too many changes are waiting. Wait a moment."}, 429, {"Retry-After": "5"}
        )
    answer: dict[str, Any] = {"detail": str(error)}
    say = page_wording(request)
    if isinstance(error, Blocked):
        shown = {"shown": say(words_of(error))} if say else {}
        return JSONResponse(answer | {"obstacle": error.obstacle} | shown, 409)
    if isinstance(error, Invalid):
        answer["mistakes"] = mistakes = [mistake._asdict() for mistake in error.mistakes]
        if say:
            for mistake in mistakes:
                if isinstance(message := mistake["message"], Explained):
                    mistake["shown"] = say(message.on_form)
            answer["shown"] = "\n".join(m.get("shown") or f"{m['place']}: {m['message']}" for m in mistakes)
        return JSONResponse(answer, 422)
    return JSONResponse(answer, 404)


def _result(request: Request, editor: SiteEditor, saved: Saved) -> Result:
    say = page_wording(request)
    return Result(
        change=saved.change,
        warnings=[say(w.on_form) if say and isinstance(w, Explained) else w for w in saved.warnings],
        needs_restart=editor.needs_restart,
        revision=editor.revision,
    )
