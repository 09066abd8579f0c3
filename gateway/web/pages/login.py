"""Trades the token for a cookie."""

from urllib.parse import parse_qs

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from gateway.web.access import LOGIN_LASTS_S
from gateway.web.guard import address_of, cookie_name
from gateway.web.lookups import TheAccess, TheGateway
from gateway.web.pages.rendering import page
from gateway.web.roles import for_viewers

routes = APIRouter()


@routes.get("/login")
async def login_form(request: Request, gateway: TheGateway, access: TheAccess, key: str = "") -> Response:
    if access.is_invitation(key):
        return await _let_in(request, gateway, access)
    return page(request, "login", problem="This link has run out." if key else "")


@routes.post("/login")
async def log_in(request: Request, gateway: TheGateway, access: TheAccess) -> Response:
    address = address_of(request)
    # Or another site could use up this browser's attempts.
    if request.headers.get("sec-fetch-site") == "cross-site":
        return page(request, "login", 403, problem="Log in from this page.")
    token = parse_qs((await request.body()).decode(errors="replace")).get("token", [""])[0]
    if access.failed_logins.are_used_up(address):
        return page(request, "login", 429, problem="Too many wrong tokens. Wait a minute.")
    if access.is_token(token.strip()):
        return await _let_in(request, gateway, access)
    access.failed_logins.count(address)
    return page(request, "login", 401, problem="That is not the token.")


@routes.post("/logout", status_code=204)
@for_viewers
async def log_out(request: Request, response: Response, access: TheAccess) -> None:
    await access.log_out(request.cookies.get(cookie_name(request), ""))
    response.delete_cookie(cookie_name(request))


async def _let_in(request: Request, gateway: TheGateway, access: TheAccess) -> Response:
    response, is_tls = RedirectResponse("/", 303), request.scope["scheme"] == "https"
    response.set_cookie(
        cookie_name(request), await access.log_in(), LOGIN_LASTS_S, httponly=True, secure=is_tls
    )
    gateway.journal.record(f"dashboard {address_of(request)}", "login")
    return response
