"""A session's signed readings, and the verdict on them."""

from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response

from gateway.sessions.signed.checking import verdict_on
from gateway.web.api.signed import SessionId, signed_session
from gateway.web.lookups import TheGateway
from gateway.web.pages.rendering import page
from gateway.web.roles import for_operators

routes = APIRouter()

RECORDS_SHOWN = 20  # of more, the first and the last ones


@routes.get("/sessions/{session_id}/signed")
@for_operators
async def signed_page(request: Request, gateway: TheGateway, session_id: SessionId) -> Response:
    session, readings, keys = await signed_session(gateway, session_id)
    verdict = await verdict_on(session, readings, keys)
    records = list(zip(readings, verdict.signatures, strict=True))
    del records[RECORDS_SHOWN // 2 : -RECORDS_SHOWN // 2]
    month = session.ended and f"{session.ended.astimezone(ZoneInfo(gateway.site.file.timezone)):%Y-%m}"
    return page(request, "signed", session=session, verdict=verdict, records=records, month=month)
