"""Trades a name and a password, or the token, for a cookie."""

from urllib.parse import parse_qs

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from gateway.language.text import Text
from gateway.store.accounts import Account
from gateway.values.role import Role
from gateway.web.access import TooManyLogins, at_dashboard
from gateway.web.guard import address_of, cookie_name, set_login_cookie
from gateway.web.lookups import TheAccess, TheGateway
from gateway.web.pages.rendering import page
from gateway.web.roles import for_viewers
from gateway.web.setup_progress import SetupProgress

routes = APIRouter()

TOO_MANY = Text("Too many wrong attempts. Wait a minute.")


@routes.get("/login")
async def login_form(request: Request, gateway: TheGateway, access: TheAccess, key: str = "") -> Response:
    if access.is_invitation(key):
        return await _let_in(request, gateway, access)
    if not key:
        return _form(request, access, 200, "")
    if cookie := access.enter_setup(key):
        return set_login_cookie(request, RedirectResponse("/setup", 303), cookie)
    if await SetupProgress(gateway).reached() == "site" and not access.accounts.admins:
        problem = Text("A set-up link works once. For a new one, stop `ampgate setup` and start it again.")
        return _form(request, access, 403, problem)
    return _form(request, access, 403, Text("This link has run out."))


@routes.post("/login")
async def log_in(request: Request, gateway: TheGateway, access: TheAccess) -> Response:
    address = address_of(request)
    # Or another site could use up this browser's attempts.
    if request.headers.get("sec-fetch-site") == "cross-site":
        return _form(request, access, 403, Text("Log in from this page."))
    fields = {
        key: values[0] for key, values in parse_qs((await request.body()).decode(errors="replace")).items()
    }
    if name := fields.get("name"):
        try:
            account = await access.check_password(name, fields.get("password", ""), address)
        except TooManyLogins:
            return _form(request, access, 429, TOO_MANY, name)
        if account:
            return await _let_in(request, gateway, access, account)
        return _form(request, access, 401, Text("The name or the password is wrong."), name)
    if access.failed_logins.are_used_up(address):
        return _form(request, access, 429, TOO_MANY)
    if access.is_token(fields.get("token", "").strip()):
        return await _let_in(request, gateway, access)
    access.failed_logins.count(address)
    return _form(request, access, 401, Text("That is not the token."))


@routes.post("/logout", status_code=204)
@for_viewers
async def log_out(request: Request, response: Response, access: TheAccess) -> None:
    await access.log_out(request.cookies.get(cookie_name(request), ""))
    response.delete_cookie(cookie_name(request))


def _form(request: Request, access: TheAccess, status_code: int, problem: str, name: str = "") -> Response:
    return page(
        request, "login", status_code, problem=problem, name=name, has_accounts=bool(access.accounts.all())
    )


async def _let_in(
    request: Request, gateway: TheGateway, access: TheAccess, account: Account | None = None
) -> Response:
    gateway.journal.record(at_dashboard(account, address_of(request)).actor, "login")
    is_admin = account is None or account.role is Role.ADMIN
    start = "/setup" if is_admin and await SetupProgress(gateway).reached() != "done" else "/"
    return set_login_cookie(request, RedirectResponse(start, 303), await access.log_in(account))
