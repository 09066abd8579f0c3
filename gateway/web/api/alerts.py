"""Past and present alerts, and chargers' security events."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from gateway.store.records import SecurityEvent, StoredAlert
from gateway.web.lookups import Limit, Offset, TheActor, TheCharger, TheGateway
from gateway.web.roles import for_operators, for_viewers

routes = APIRouter()


class AlertPage(BaseModel):
    alerts: list[StoredAlert]


class SecurityEventPage(BaseModel):
    events: list[SecurityEvent]


@routes.get("/alerts")
@for_viewers
async def alerts(
    gateway: TheGateway,
    kind: Annotated[str, Query(max_length=64)] = "",
    subject: Annotated[str, Query(max_length=200, description="a charger's id fits its connectors too")] = "",
    limit: Limit = 500,
    offset: Offset = 0,
) -> AlertPage:
    """Newest first. `ended` is null while an alert stands."""
    return AlertPage(alerts=await gateway.alert_history.page(limit, offset, kind, subject))


@routes.get("/security-events")
@for_viewers
async def security_events(
    gateway: TheGateway,
    charger: Annotated[str, Query(max_length=64)] = "",
    limit: Limit = 500,
    offset: Offset = 0,
) -> SecurityEventPage:
    """Newest first."""
    return SecurityEventPage(events=await gateway.security_log.page(charger, limit, offset))


@routes.post("/chargers/{charger_id}/security-events/acknowledge", status_code=204)
@for_operators
async def acknowledge_security_events(gateway: TheGateway, actor: TheActor, charger: TheCharger) -> None:
    """End the charger's `security-event` alert. Its events stay stored."""
    seen = ", ".join(charger.security.unacknowledged)
    charger.security.acknowledge()
    gateway.journal.record(actor, "acknowledge-security-events", charger.entry.id, seen)
    await gateway.persistence.save_chargers()
