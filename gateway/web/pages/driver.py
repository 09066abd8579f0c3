"""The page behind a connector's QR code. Its key opens that connector's running session, and nothing else."""

from datetime import timedelta

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import Response

from gateway.chargers.connector.live import LiveConnector
from gateway.language.text import Text
from gateway.sessions.needs import NeedRequest
from gateway.web.guard import too_many
from gateway.web.lookups import TheAccess, TheGateway
from gateway.web.pages.driver_reasons import for_the_driver
from gateway.web.pages.rendering import page
from gateway.web.status import connector_statuses

routes = APIRouter()


def _connector(gateway: TheGateway, access: TheAccess, key: str) -> LiveConnector | None:
    found = access.connector_of(key, gateway.connectors)
    return gateway.connectors[found] if found else None


@routes.get("/drive/{key}")
async def driver_page(request: Request, gateway: TheGateway, access: TheAccess, key: str) -> Response:
    if (live := _connector(gateway, access, key)) is None:
        return page(request, "driver", 404, connector=None)
    usual = gateway.clock.utc_now().replace(minute=0) + timedelta(
        hours=gateway.site.file.control.default_need.stay_h
    )
    # A need from a tag or its history would tell a passer-by the driver's habits.
    need = live.need if live.need and live.need.source.is_stated else None
    status = connector_statuses(gateway, [live])[0]
    cars = sum(other.limit is not None for other in gateway.connectors.values())
    return page(
        request,
        "driver",
        connector=status,
        why=for_the_driver(status.reason, cars, gateway.waiting_times.next_turns_s().get(live.connector.id)),
        is_running=live.running_session is not None,
        need=need,
        finish=gateway.waiting_times.finish_of(live) if need else None,
        planned_finish=gateway.waiting_times.planned_finish(live),
        departure=need.departure if need else usual,
    )


@routes.put("/drive/{key}/need")
async def declare_need(gateway: TheGateway, access: TheAccess, key: str, need: NeedRequest) -> Response:
    if (live := _connector(gateway, access, key)) is None:
        raise HTTPException(404, Text("This code is no longer valid."))
    if live.running_session is None:
        raise HTTPException(409, Text("Nothing is charging here. Plug in and start first."))
    if access.driver_changes.are_used_up(key):
        return too_many("changes")
    access.driver_changes.count(key)
    await gateway.operator.declare_need("driver", live, need)
    return Response(status_code=204)
