"""Charging sessions, as the API shows them."""

from datetime import datetime

from pydantic import BaseModel

from gateway.runtime.gateway import Gateway
from gateway.store import sessions
from gateway.store.records import Session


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


class SessionPage(BaseModel):
    sessions: list[SessionView]
    total: int
    next_offset: int | None


async def session_page(gateway: Gateway, limit: int, offset: int) -> SessionPage:
    stored, total = await gateway.database.read(lambda db: sessions.page(db, limit, offset))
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
    )
