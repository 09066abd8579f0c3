"""The stored alerts, newest first."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.web.lookups import TheGateway
from gateway.web.pages.dashboard import PAGE_ROWS, ThePaging
from gateway.web.pages.rendering import page
from gateway.web.roles import for_viewers

routes = APIRouter()


@routes.get("/alerts")
@for_viewers
async def past_alerts(
    request: Request,
    gateway: TheGateway,
    paging: ThePaging,
    subject: Annotated[str, Query(max_length=200)] = "",
) -> Response:
    found = await gateway.alert_history.page(PAGE_ROWS + 1, paging.start, subject=subject)
    paging.total = paging.start + len(found)
    return page(request, "past_alerts", stored=found[:PAGE_ROWS], subject=subject, paging=paging)
