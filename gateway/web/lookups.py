"""Finds what a route's path names, or answers 404."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.runtime.gateway import Gateway
from gateway.web.access import Access
from gateway.web.roles import Caller

Limit = Annotated[int, Query(ge=1, le=10_000)]  # of the rows on a page
Offset = Annotated[int, Query(ge=0, le=10**12)]


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


TheGateway = Annotated[Gateway, Depends(_gateway)]


async def _charger(gateway: TheGateway, charger_id: str) -> LiveCharger:
    if charger := gateway.chargers.get(charger_id):
        return charger
    raise HTTPException(404, f"The site file has no charger {charger_id!r}.")


TheCharger = Annotated[LiveCharger, Depends(_charger)]


async def connector_of(charger: TheCharger, number: int) -> LiveConnector:
    if connector := charger.connectors.get(number):
        return connector
    raise HTTPException(404, f"The site file gives {charger.entry.id!r} no connector {number}.")


TheConnector = Annotated[LiveConnector, Depends(connector_of)]


async def _access(request: Request) -> Access:
    access: Access = request.app.state.access
    return access


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


TheCaller = Annotated[Caller, Depends(_caller)]


async def _actor(caller: TheCaller) -> str:
    return caller.actor


TheAccess = Annotated[Access, Depends(_access)]
TheActor = Annotated[str, Depends(_actor)]
