"""The routes. All are coroutines, so that they see the live state between two of its changes."""

from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from gateway.runtime.connector import DeclaredNeed, LiveConnector
from gateway.runtime.gateway import Gateway
from gateway.site.topology import ConnectorId
from gateway.store.database import StoreError
from gateway.web.guard import Guard
from gateway.web.sessions import SessionPage, session_page
from gateway.web.status import NeedStatus, SiteStatus, need_status, site_status

LONGEST_STAY = timedelta(days=366)


class NeedRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    departure: datetime = Field(description="ISO 8601; without an offset, in the site's time zone")
    energy_kwh: float = Field(ge=0, le=100_000, description="for the whole session")


def create_app(gateway: Gateway, token: str) -> FastAPI:
    # The interactive pages would load their scripts from the internet.
    app = FastAPI(title="Ampgate", version=version("ampgate"), docs_url=None, redoc_url=None)
    app.state.gateway = gateway
    app.add_middleware(Guard, token=token)
    app.include_router(open_routes)
    app.include_router(api)
    app.exception_handler(StoreError)(_storage_failed)
    app.exception_handler(RequestValidationError)(_invalid)
    return app


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


TheGateway = Annotated[Gateway, Depends(_gateway)]


async def _connector(gateway: TheGateway, charger_id: str, number: int) -> LiveConnector:
    if connector := gateway.connectors.get(ConnectorId(charger_id, number)):
        return connector
    raise HTTPException(404, f"The site file has no charger {charger_id!r} with a connector {number}.")


TheConnector = Annotated[LiveConnector, Depends(_connector)]

open_routes = APIRouter()
# `Guard` checks the token. The dependency only describes it in the OpenAPI document.
api = APIRouter(prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])


@open_routes.get("/healthz")
async def health(gateway: TheGateway) -> JSONResponse:
    """200 while control cycles are being completed, else 503."""
    return JSONResponse({"ok": gateway.is_healthy}, 200 if gateway.is_healthy else 503)


@api.get("/status")
async def status(gateway: TheGateway) -> SiteStatus:
    return site_status(gateway)


@api.get("/sessions")
async def sessions(
    gateway: TheGateway,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 500,
    offset: Annotated[int, Query(ge=0, le=10**12)] = 0,
) -> SessionPage:
    """Newest first."""
    return await session_page(gateway, limit, offset)


@api.put("/chargers/{charger_id}/connectors/{number}/need")
async def declare_need(gateway: TheGateway, connector: TheConnector, need: NeedRequest) -> NeedStatus | None:
    """For the running session, or else for the next one that starts before the departure."""
    departure = need.departure
    if departure.tzinfo is None:
        departure = departure.replace(tzinfo=ZoneInfo(gateway.site.file.timezone))
    now = gateway.clock.utc_now()
    if not now < departure < now + LONGEST_STAY:
        raise HTTPException(
            422, f"departure: must be after {now:%Y-%m-%dT%H:%M:%SZ}, and within a year of it."
        )
    await gateway.declare_need(connector, DeclaredNeed(need.energy_kwh * 1000, departure.astimezone(UTC)))
    return need_status(connector)


async def _storage_failed(request: Request, error: StoreError) -> JSONResponse:
    return JSONResponse({"detail": f"The database is not available: {error}. Check the disk."}, 503)


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    problems = [
        f"{'.'.join(map(str, item['loc'][1:])) or 'body'}: {item['msg']}" for item in error.errors()[:10]
    ]
    return JSONResponse({"detail": "; ".join(problems).encode("utf-8", "replace").decode()}, 422)
