"""The pages for accounts and access keys, for one's own password, and for a page that the role does not open."""

from fastapi import APIRouter, Request
from fastapi.exception_handlers import http_exception_handler
from fastapi.responses import Response

from gateway.language.text import Text
from gateway.people.passwords import SHORTEST_PASSWORD
from gateway.values.role import Role
from gateway.web.guard import wants_a_page
from gateway.web.lookups import TheAccess, TheCaller
from gateway.web.pages.rendering import page
from gateway.web.roles import ROLE_NAMES, BeyondRole, for_viewers

routes = APIRouter()

ROLE_MEANINGS = {
    Role.VIEWER: Text("Sees how the site runs, and changes nothing."),
    Role.OPERATOR: Text(
        "Runs the site day to day: pauses and boosts cars, keeps the RFID cards, restarts chargers."
    ),
    Role.ADMIN: Text("Runs the site, and also changes fuses, addresses, chargers' settings and accounts."),
}


@routes.get("/accounts")
async def accounts(request: Request, access: TheAccess) -> Response:
    admins = access.accounts.admins
    return page(
        request,
        "accounts",
        accounts=access.accounts.all(),
        only_admin=admins[0].name if len(admins) == 1 else None,
        keys=access.keys.all(),
        roles=ROLE_NAMES,
        meanings=ROLE_MEANINGS,
        shortest=SHORTEST_PASSWORD,
    )


@routes.get("/me")
@for_viewers
async def own_account(request: Request, caller: TheCaller) -> Response:
    role, meaning = ROLE_NAMES[caller.role], ROLE_MEANINGS[caller.role]
    return page(request, "own_account", role=role, meaning=meaning, shortest=SHORTEST_PASSWORD)


async def beyond_role(request: Request, error: BeyondRole) -> Response:
    if wants_a_page(request):
        return page(request, "beyond_role", 403, problem=error.detail)
    return await http_exception_handler(request, error)
