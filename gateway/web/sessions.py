"""Charging sessions, as the API shows them."""

import json
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from gateway.store import sessions
from gateway.store.records import Session
from gateway.web.lookups import TheGateway

routes = APIRouter()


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
    meter_jumped: bool
    authorization: str | None
    quality: dict[str, float | None] | None


class SessionPage(BaseModel):
    sessions: list[SessionView]
    total: int
    next_offset: int | None


@routes.get("/sessions")
async def session_page(
    gateway: TheGateway,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 500,
    offset: Annotated[int, Query(ge=0, le=10**12)] = 0,
    unmatched: bool = False,
) -> SessionPage:
    """Newest first. With `unmatched`, the stops that fit no session and do not tell its energy."""
    stored, total = await gateway.database.read(
        lambda db: sessions.page(db, limit, offset, unmatched=unmatched)
    )
    # The energy of a running session reaches the disk only now and then.
    running = {
        session.id: session for live in gateway.connectors.values() if (session := live.running_session)
    }
    return SessionPage(
        sessions=[_view(running.get(session.id, session)) for session in stored],
        total=total,
        next_offset=offset + limit if offset + limit < total else None,
    )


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
        meter_jumped=session.meter_jumped,
        authorization=session.verdict,
        quality=json.loads(session.quality) if session.quality else None,
    )
