"""The pages themselves."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from gateway.language.text import Joined, Text
from gateway.site.editing.changes import GENERAL, LISTS
from gateway.site.editing.editor import SiteEditor
from gateway.site.grid import WEEKDAYS
from gateway.site.problems import KeyPath, quoted
from gateway.web.api.site import TheEditor
from gateway.web.api.site_devices import adoptable
from gateway.web.lookups import TheGateway
from gateway.web.own_addresses import addresses_for, in_url
from gateway.web.pages.dashboard import ThePaging
from gateway.web.pages.rendering import page
from gateway.web.pages.settings.fields import Field, Filled, Known, filled, wirings
from gateway.web.pages.settings.forms import ADOPTION, FORMS

routes = APIRouter(prefix="/settings")

MOST_TO_ADOPT = 50
_DAYS = (Text("Mon"), Text("Tue"), Text("Wed"), Text("Thu"), Text("Fri"), Text("Sat"), Text("Sun"))
DAY_NAMES: dict[str, str] = dict(zip(WEEKDAYS, _DAYS, strict=True))


@routes.get("")
async def general(request: Request, editor: TheEditor) -> Response:
    return await _form(request, editor, GENERAL, (await editor.settings())[GENERAL], None)


@routes.get("/changes")
async def changes(request: Request, editor: TheEditor) -> Response:
    return await _page(
        request,
        editor,
        "changes",
        "changes",
        changes=editor.history.newest_first,
        undone=editor.history.undone,
        undoable=editor.undoable,
        label_of=_label_of,
    )


@routes.get("/{section}")
async def section_page(
    request: Request, gateway: TheGateway, editor: TheEditor, paging: ThePaging, section: str
) -> Response:
    if section not in FORMS:
        raise HTTPException(404, "There is no such page.")
    stated = (await editor.settings())[section]
    if section not in LISTS:
        return await _form(request, editor, section, stated, None)
    form, file = FORMS[section], gateway.site.file
    columns = [field for field in form.fields if field.key in form.columns]
    rows = [
        (entry_id, entry, _fill(request, columns, section, entry, entry_id))
        for entry_id, entry in paging.cut(list(_by_id(stated).items()))
    ]
    return await _page(
        request,
        editor,
        "list",
        section,
        columns=columns,
        rows=rows,
        paging=paging,
        # Sorted, so that a row stays in its place while its wallbox keeps dialling.
        unknown=sorted(adoptable(gateway)[:MOST_TO_ADOPT], key=lambda refused: refused.id),
        adoption=_fill(request, ADOPTION, "chargers", {}, None),
        ocpp_host=in_url(addresses_for(file.ocpp.host)[0]),
    )


@routes.get("/{section}/entry")
async def entry_page(
    request: Request,
    editor: TheEditor,
    section: str,
    entry_id: Annotated[str | None, Query(alias="id")] = None,
) -> Response:
    """Without an id, for a new one."""
    entries = _by_id((await editor.settings())[section]) if section in LISTS else None
    if entries is None or (entry_id is not None and entry_id not in entries):
        raise HTTPException(404, f"The site file has no such entry in {quoted(section)}.")
    entry = {} if entry_id is None else entries[entry_id]
    return await _form(request, editor, section, entry, entry_id, next_number=len(entries) + 1)


async def _form(
    request: Request,
    editor: SiteEditor,
    section: str,
    entry: dict[str, Any],
    entry_id: str | None,
    next_number: int = 0,
) -> Response:
    form = FORMS[section]
    return await _page(
        request,
        editor,
        "form",
        section,
        entry=entry,
        entry_id=entry_id,
        is_listed=section in LISTS,
        next_number=next_number,
        weekdays=DAY_NAMES,
        fields=_fill(request, form.fields, section, entry, entry_id),
        further=_fill(request, form.further, section, entry, entry_id),
    )


async def _page(request: Request, editor: SiteEditor, template: str, section: str, **values: Any) -> Response:
    revision, obstacle = editor.revision, await editor.obstacle()
    return page(
        request,
        f"settings/{template}",
        forms=FORMS,
        in_words=_in_words,
        section=section,
        obstacle=obstacle and obstacle.obstacle,
        file_path=editor.path,
        needs_restart=editor.needs_restart,
        revision=revision,
        **values,
    )


def _by_id(entries: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {entry.get("id", str(number)): entry for number, entry in enumerate(entries, 1)}


def _fill(
    request: Request, fields: Iterable[Field], section: str, entry: dict[str, Any], entry_id: str | None
) -> list[Filled]:
    path: KeyPath = () if section == GENERAL else (section, 0) if section in LISTS else (section,)
    known = Known(request.app.state.gateway.site.file, request.app.state.device_tests.profiles(), entry_id)
    return [filled(field, entry, path, known) for field in fields]


def _label_of(section: str, key: str) -> str:
    form = FORMS[section]
    return next((field.label for field in (*form.fields, *form.further) if field.key == key), key)


def _in_words(value: Any) -> str | None:
    if isinstance(value, bool):
        return Text("yes") if value else Text("no")
    if isinstance(value, int | float):
        return Text("%(number).10g", number=value)
    if isinstance(value, list):
        return wirings().get(",".join(map(str, value))) or Joined(
            (_in_words(item) or "" for item in value), "; "
        )
    if isinstance(value, dict) and "price" in value:
        days = Joined((DAY_NAMES.get(day, day) for day in value.get("days", ())), ", ")
        hours = f"{value.get('start', '00:00')}\N{EN DASH}{value.get('end', '24:00')}:"
        return Joined((days, hours, _in_words(value["price"]) or ""))
    if isinstance(value, dict):
        return Joined((_in_words(inner) or "" for inner in value.values()), " ")
    return None if value is None else str(value)
