"""Changing how the site runs, and the log of such changes."""

from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, ConfigDict, Field

from gateway.chargers.connector.steering import Steering
from gateway.runtime.saved_cycle import saved
from gateway.sessions.needs import NeedRequest
from gateway.site.schema import site_schema
from gateway.store.records import Action
from gateway.web.lookups import Limit, Offset, TheAccess, TheActor, TheCaller, TheConnector, TheGateway
from gateway.web.roles import for_operators, for_viewers
from gateway.web.status import NeedStatus, need_status

routes = APIRouter()

CONNECTOR = "/chargers/{charger_id}/connectors/{number}"


class PolicyChoice(BaseModel):
    model_config = ConfigDict(extra="forbid")
    policy: str = Field(max_length=64, examples=["equal"])


class Reloaded(BaseModel):
    warnings: list[str]


class ActionPage(BaseModel):
    actions: list[Action]


class DriverLink(BaseModel):
    path: str


@routes.put(f"{CONNECTOR}/need")
@for_operators
async def declare_need(
    gateway: TheGateway, actor: TheActor, connector: TheConnector, need: NeedRequest
) -> NeedStatus | None:
    """For the running session, or else for the next one that starts before the departure."""
    await gateway.operator.declare_need(actor, connector, need)
    return need_status(connector)


@routes.patch(f"{CONNECTOR}/steering")
@for_operators
async def steer(gateway: TheGateway, actor: TheActor, connector: TheConnector, changes: Steering) -> Steering:
    """Pause, boost or prioritise a connector. A field that is left out stays as it is."""
    await gateway.operator.steer(actor, connector, changes)
    return connector.steering


@routes.get(f"{CONNECTOR}/driver-link")
@for_operators
async def driver_link(access: TheAccess, connector: TheConnector) -> DriverLink:
    """Where this connector's QR code leads."""
    return DriverLink(path=f"/drive/{access.driver_key(connector.connector.id)}")


@routes.post("/driver-links/renew", status_code=204)
async def renew_driver_links(gateway: TheGateway, access: TheAccess, actor: TheActor) -> None:
    """Every printed QR code stops working."""
    await access.renew_driver_keys()
    gateway.journal.record(actor, "renew-driver-links", "site")


@routes.put("/policy")
@for_operators
async def choose_policy(gateway: TheGateway, actor: TheActor, choice: PolicyChoice) -> PolicyChoice:
    """It lasts, across restarts too, until the site file names another policy."""
    await gateway.operator.choose_policy(actor, choice.policy.lower())
    return PolicyChoice(policy=gateway.site.file.control.policy)


@routes.post("/reload")
async def reload(request: Request, actor: TheActor) -> Reloaded:
    """Read the site file again. If it is refused, with 422, the earlier one stays in force."""
    return Reloaded(warnings=await request.app.state.reload(actor))


@routes.get("/site-schema")
@for_viewers
async def schema() -> dict[str, Any]:
    """The site file's JSON Schema."""
    return site_schema()


@routes.get("/cycle")
async def cycle(gateway: TheGateway) -> dict[str, Any]:
    """The latest control cycle, for `ampgate.testing.replay_cycle`."""
    assert gateway.latest.inputs
    return saved(*gateway.latest.inputs)


@routes.get("/actions")
@for_viewers
async def actions(
    gateway: TheGateway,
    caller: TheCaller,
    limit: Limit = 500,
    offset: Offset = 0,
) -> ActionPage:
    """Who changed what, newest first."""
    return ActionPage(actions=caller.view_of(await gateway.journal.page(limit, offset)))
