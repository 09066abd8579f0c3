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
from gateway.store.export import SESSION_TITLES, Row, session_row, total_row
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
    person: str | None = Field(description="their name; null for a viewer")
    person_id: str | None
    meter_start_wh: int | None
    meter_stop_wh: int | None
    solar_share: float | None = Field(description="0 to 1, where it was measured")


class SessionPage(BaseModel):
    sessions: list[SessionView]
    total: int
    next_offset: int | None
    total_energy_wh: float = Field(description="of the sessions on all pages")
    total_cost: float | None = Field(description="of those among them whose cost is known")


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
    person_id: Annotated[str, Query(max_length=200)] = "",
) -> SessionQuery:
    if (id_tag or person_id) and not caller.can_operate:  # it would confirm a guess
        raise BeyondRole(caller.role, Role.OPERATOR)
    zone = ZoneInfo(gateway.site.file.timezone)
    return SessionQuery(
        Choice.of_days(first_day, last_day, zone, charger, id_tag, unmatched, person_id), caller.can_operate
    )


TheChoice = Annotated[SessionQuery, Depends(_choice)]


async def chosen_sessions(
    gateway: Gateway, choice: SessionQuery, limit: int, offset: int
) -> tuple[list[Session], int]:
    stored, total = await gateway.database.read(lambda db: sessions.page(db, choice.rows, limit, offset))
    running = _running(gateway)
    found = [running.get(session.id, session) for session in stored]
    if not choice.shows_whole_tags:
        found = [
            replace(session, id_tag=session.id_tag and tag_hint(session.id_tag), person_id=None)
            for session in found
        ]
    return found, total


def _running(gateway: Gateway) -> dict[int, Session]:
    """Their energy reaches the disk only now and then."""
    return {session.id: session for live in gateway.connectors.values() if (session := live.running_session)}


async def _totals(gateway: Gateway, choice: SessionQuery) -> tuple[float, float | None]:
    running = _running(gateway)
    return await gateway.database.read(lambda db: sessions.totals(db, choice.rows, running))


def _name(gateway: Gateway, session: Session) -> str | None:
    person = gateway.people.get(session.person_id)
    return person.name if person else None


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
    energy_wh, cost = await _totals(gateway, choice)
    return SessionPage(
        sessions=[_view(session, _name(gateway, session)) for session in found],
        total=total,
        next_offset=offset + limit if offset + limit < total else None,
        total_energy_wh=round(energy_wh, 1),
        total_cost=None if cost is None else round(cost, 4),
    )


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@routes.get("/sessions.csv", response_class=CsvResponse, status_code=200)
@for_viewers
async def sessions_csv(
    gateway: TheGateway,
    choice: TheChoice,
    totals: Annotated[bool, Query(description="add a last row with the sums")] = False,
) -> CsvResponse:
    """The same for a spreadsheet, all at once, with times in the site's zone."""
    zone, (first, total) = (
        ZoneInfo(gateway.site.file.timezone),
        await chosen_sessions(gateway, choice, CSV_BATCH, 0),
    )

    async def parts() -> AsyncIterator[str]:
        seen: set[int] = set()  # a session that starts meanwhile moves the pages on
        found, offset, rows = first, 0, list[Row]([SESSION_TITLES])
        while found or rows:
            rows += [session_row(s, _name(gateway, s)) for s in found if s.id not in seen]
            seen.update(session.id for session in found)
            write_csv(rows, text := io.StringIO(), zone)
            yield text.getvalue()
            offset, rows = offset + CSV_BATCH, []
            found = (
                (await chosen_sessions(gateway, choice, CSV_BATCH, offset))[0] if total >= CSV_BATCH else []
            )
        if totals:
            write_csv([total_row(*await _totals(gateway, choice))], text := io.StringIO(), zone)
            yield text.getvalue()

    return CsvResponse(parts(), headers={"Content-Disposition": 'attachment; filename="sessions.csv"'})


def _view(session: Session, person: str | None) -> SessionView:
    start_wh, stop_wh = session.final_readings_wh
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
        person=person,
        person_id=session.person_id,
        meter_start_wh=start_wh,
        meter_stop_wh=stop_wh,
        solar_share=None if session.solar_share is None else round(session.solar_share, 3),
    )
