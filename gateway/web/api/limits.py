"""Outside ceilings on charging."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from gateway.runtime.outside_limits import HeldLimit, LimitRequest
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators

routes = APIRouter()


class LimitStatus(BaseModel):
    circuit: str
    source: str
    limit_a: float | None
    limit_w: float | None
    since: datetime
    until: datetime | None
    met: bool = Field(description="charging has been measured beneath it")


def limit_status(held: HeldLimit) -> LimitStatus:
    return LimitStatus(**asdict(held.limit), since=held.since, until=held.until, met=held.is_met)


async def _circuit(gateway: TheGateway, circuit_id: str) -> str:
    if circuit_id in gateway.site.circuits:
        return circuit_id
    raise HTTPException(404, f"The site file has no circuit {circuit_id!r}.")


TheCircuit = Annotated[str, Depends(_circuit)]


@routes.put("/circuits/{circuit_id}/limits/{source}")
@for_operators
async def put_limit(
    gateway: TheGateway, actor: TheActor, circuit: TheCircuit, source: str, limit: LimitRequest
) -> LimitStatus:
    """Set or replace this source's ceiling on the charging beneath a circuit. The lowest of all sources wins."""
    return limit_status(await gateway.limits.put(actor, circuit, source, limit))


@routes.delete("/circuits/{circuit_id}/limits/{source}", status_code=204)
@for_operators
async def lift_limit(gateway: TheGateway, actor: TheActor, circuit: TheCircuit, source: str) -> None:
    """It does no harm if there is none. A contact's limit cannot be lifted."""
    await gateway.limits.lift(actor, circuit, source)
