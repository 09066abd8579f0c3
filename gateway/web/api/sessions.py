"""Charging sessions, as the API shows them."""

import io
import json
from collections.abc import AsyncIterator
from datetime import date, datetime
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Query
from fastapi.responses import StreamingResponse
from msgspec.structs import replace
from pydantic import BaseModel, BeforeValidator, Field

from gateway.runtime.gateway import Gateway
from gateway.store import sessions
from gateway.store.export import SESSION_TITLES, Row, session_row
from gateway.store.sessions import Choice
from gateway.tables.writing import write_csv
from gateway.values.role import Role
from gateway.values.session import Session
from gateway.values.tag import tag_hint
from gateway.web.lookups import Limit, Offset, TheCaller, TheGateway
from gateway.web.roles import BeyondRole, for_viewers

routes = APIRouter()

CSV_BATCH = 1000
Day = Annotated[date | None, BeforeValidator(lambda text: text or None)]  # a form sends its empty fields too


class SessionView(BaseModel):
    id: int
    charger: str
    connector: int | None
    transaction_id: str
    id_tag: str | None
    started: datetime
    ended: datetime | None
    end_reason: str | None
    energy_wh: float | None
    cost: float | None
    meter_jumped: bool
    unmeasured: list[str] = Field(
        description="`start`, `end`: no register was read then, so energy may be missing"
    )
    authorization: str | None
    quality: dict[str, float | None] | None


class SessionPage(BaseModel):
    sessions: list[SessionView]
    total: int
    next_offset: int | None


class SessionQuery(NamedTuple):
    rows: Choice
    shows_whole_tags: bool


async def _choice(
    gateway: TheGateway,
    caller: TheCaller,
    charger: Annotated[str, Query(max_length=64)] = "",
    id_tag: Annotated[str, Query(max_length=255)] = "",
    first_day: Annotated[Day, Query(description="of the start, in the site's time zone")] = None,
    last_day: Day = None,
    unmatched: Annotated[bool, Query(description="the stops that fit no session and tell no energy")] = False,
) -> SessionQuery:
    if id_tag and not caller.can_operate:  # it would confirm a guess
        raise BeyondRole(caller.role, Role.OPERATOR)
    zone = ZoneInfo(gateway.site.file.timezone)
    return SessionQuery(
        Choice.of_days(first_day, last_day, zone, charger, id_tag, unmatched), caller.can_operate
    )


TheChoice = Annotated[SessionQuery, Depends(_choice)]


async def chosen_sessions(
    gateway: Gateway, choice: SessionQuery, limit: int, offset: int
) -> tuple[list[Session], int]:
    stored, total = await gateway.database.read(lambda db: sessions.page(db, choice.rows, limit, offset))
    # The energy of a running session reaches the disk only now and then.
    running = {
        session.id: session for live in gateway.connectors.values() if (session := live.running_session)
    }
    found = [running.get(session.id, session) for session in stored]
    if not choice.shows_whole_tags:
        found = [replace(session, id_tag=session.id_tag and tag_hint(session.id_tag)) for session in found]
    return found, total


@routes.get("/sessions")
@for_viewers
async def session_page(
    gateway: TheGateway,
    choice: TheChoice,
    limit: Limit = 500,
    offset: Offset = 0,
) -> SessionPage:
    """Newest first."""
    found, total = await chosen_sessions(gateway, choice, limit, offset)
    return SessionPage(
        sessions=[_view(session) for session in found],
        total=total,
        next_offset=offset + limit if offset + limit < total else None,
    )


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@routes.get("/sessions.csv", response_class=CsvResponse, status_code=200)
@for_viewers
async def sessions_csv(gateway: TheGateway, choice: TheChoice) -> CsvResponse:
    """The same for a spreadsheet, all at once, with times in the site's zone."""
    zone, (first, total) = (
        ZoneInfo(gateway.site.file.timezone),
        await chosen_sessions(gateway, choice, CSV_BATCH, 0),
    )

    async def parts() -> AsyncIterator[str]:
        seen: set[int] = set()  # a session that starts meanwhile moves the pages on
        found, offset, rows = first, 0, list[Row]([SESSION_TITLES])
        while found or rows:
            rows += [session_row(session) for session in found if session.id not in seen]
            seen.update(session.id for session in found)
            write_csv(rows, text := io.StringIO(), zone)
            yield text.getvalue()
            offset, rows = offset + CSV_BATCH, []
            found = (
                (await chosen_sessions(gateway, choice, CSV_BATCH, offset))[0] if total >= CSV_BATCH else []
            )

    return CsvResponse(parts(), headers={"Content-Disposition": 'attachment; filename="sessions.csv"'})


def _view(session: Session) -> SessionView:
    return SessionView(
        id=session.id,
        charger=session.charger,
        connector=session.connector or None,
        transaction_id=session.transaction_id,
        id_tag=session.id_tag,
        started=session.started.replace(microsecond=0),
        ended=session.ended.replace(microsecond=0) if session.ended else None,
        end_reason=session.end_reason,
        energy_wh=None if session.energy_wh is None else round(session.energy_wh, 1),
        cost=None if session.cost is None else round(session.cost, 4),
        meter_jumped=session.meter_jumped,
        unmeasured=session.unmeasured,
        authorization=session.verdict,
        quality=json.loads(session.quality) if session.quality else None,
    )
