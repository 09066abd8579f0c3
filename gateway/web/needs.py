"""A driver's word on departure and energy."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from gateway.runtime.needs import LONGEST_STAY, DeclaredNeed
from gateway.web.lookups import TheConnector, TheGateway
from gateway.web.status import NeedStatus, need_status

routes = APIRouter()


class NeedRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    departure: datetime = Field(description="ISO 8601; without an offset, in the site's time zone")
    energy_kwh: float = Field(ge=0, le=100_000, description="for the whole session")


@routes.put("/chargers/{charger_id}/connectors/{number}/need")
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
