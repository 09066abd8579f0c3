"""Refuses a stranger, or too large a body, before anything else looks at the request."""

import hmac
import zlib

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.web.access import LOGIN_LASTS_S, WINDOW_S, Access

OPEN_PATHS = frozenset({"/healthz", "/openapi.json", "/login"})
OPEN_FOLDERS = ("/static/", "/drive/", "/my/")
MAX_BODY_BYTES = 1 << 16
MAX_UPLOAD_BYTES = 8 << 20  # on the routes that end in /import
CSRF_HEADER = "X-CSRF-Token"
HEADERS = {
    # The chart library sets its styles inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def cookie_name(request: HTTPConnection) -> str:
    """Browsers share cookies between the ports of a host, and two gateways there must not log each other out."""
    return f"ampgate_{zlib.crc32(request.headers.get('host', '').encode()):08x}"


def set_login_cookie(request: HTTPConnection, response: Response, cookie: str) -> Response:
    is_tls = request.scope["scheme"] == "https"
    response.set_cookie(cookie_name(request), cookie, LOGIN_LASTS_S, httponly=True, secure=is_tls)
    return response


def address_of(request: HTTPConnection) -> str:
    return request.client.host if request.client else "unknown"


def wants_a_page(request: HTTPConnection) -> bool:
    scope = request.scope
    return scope["method"] in ("GET", "HEAD") and not scope["path"].startswith(("/api", "/metrics"))


def too_many(what: str) -> JSONResponse:
    return JSONResponse(
        {"detail": f"Too many {what}. Wait a minute."}, 429, {"Retry-After": f"{WINDOW_S:.0f}"}
    )


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        is_open = scope["path"] in OPEN_PATHS or scope["path"].startswith(OPEN_FOLDERS)
        refusal = (None if is_open else await self._identify(request)) or _oversized(request)
        await (refusal or self._app)(scope, receive, send_with_headers)

    async def _identify(self, request: HTTPConnection) -> Response | None:
        """Notes who it is, for the check of roles and for the journal."""
        access, address = self._access, address_of(request)
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        cookie, is_read = (
            request.cookies.get(cookie_name(request), ""),
            request.scope["method"] in ("GET", "HEAD"),
        )
        if scheme.lower() == "bearer":
            token = token.encode("latin-1").decode(errors="replace").strip()
            if access.wrong_tokens.are_used_up(address):
                return too_many("wrong tokens")
            if caller := access.bearer_of(token, address):
                request.state.caller = caller
                return None
            # A client that repeats one outdated token is not guessing, and must not lock its neighbours out.
            access.wrong_tokens.count(address, (hash(token),))
        elif caller := await access.holder_of(cookie, address):
            sent = request.headers.get(CSRF_HEADER, "").encode()
            if not is_read and not hmac.compare_digest(sent, access.csrf_token(cookie).encode()):
                return JSONResponse(
                    {"detail": f"The {CSRF_HEADER} is missing or wrong. Reload the page."}, 403
                )
            request.state.caller = caller
            return None
        elif wants_a_page(request):
            return RedirectResponse("/login", 303)
        detail = "Send an access key or the API token as 'Authorization: Bearer TOKEN'."
        return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def _oversized(request: HTTPConnection) -> Response | None:
    is_upload = request.scope["path"].startswith("/api/") and request.scope["path"].endswith("/import")
    most_bytes = MAX_UPLOAD_BYTES if is_upload else MAX_BODY_BYTES
    if int(request.headers.get("content-length", 0)) > most_bytes:
        return JSONResponse({"detail": f"The body may have at most {most_bytes} bytes."}, 413)
    if "transfer-encoding" in request.headers:
        return JSONResponse({"detail": "Send the body with a Content-Length."}, 411)
    return None
