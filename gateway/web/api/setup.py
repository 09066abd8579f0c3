"""What the guided set-up needs besides the routes that change the site."""

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.language.text import Text
from gateway.values.role import Role
from gateway.web.guard import set_login_cookie
from gateway.web.lookups import TheAccess, TheActor, TheGateway
from gateway.web.setup_progress import SetupProgress, Step

routes = APIRouter(prefix="/setup")


class FirstAdmin(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str
    password: str = Field(repr=False)


class Progress(BaseModel):
    model_config = ConfigDict(extra="forbid")
    step: Step


@routes.post("/admin", status_code=204)
async def add_first_admin(
    request: Request, gateway: TheGateway, access: TheAccess, actor: TheActor, admin: FirstAdmin
) -> Response:
    """Add the first admin's account, and log in with it. 409 if there is an admin."""
    if access.accounts.admins:
        raise HTTPException(409, Text("This site has an admin already. Log in."))
    account = await access.accounts.add(admin.name, Role.ADMIN, admin.password)
    gateway.journal.record(actor, "add-account", account.name, account.role)
    await SetupProgress(gateway).reach("fuse")
    return set_login_cookie(request, Response(status_code=204), await access.log_in(account))


@routes.put("/progress")
async def reach_step(gateway: TheGateway, progress: Progress) -> Progress:
    """Note that the steps before this one are done. Answers the furthest step reached."""
    return Progress(step=await SetupProgress(gateway).reach(progress.step))
