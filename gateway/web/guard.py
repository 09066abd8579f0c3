"""Refuses a request without the token, or with too large a body, before anything else looks at it."""

import hmac

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

OPEN_PATHS = frozenset({"/healthz", "/openapi.json"})
MAX_BODY_BYTES = 1 << 16
MAX_UPLOAD_BYTES = 8 << 20  # on the routes that end in /import


class Guard:
    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._token = token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        has_token = scheme.lower() == "bearer" and hmac.compare_digest(
            token.strip().encode("latin-1"), self._token
        )
        if not has_token and scope["path"] not in OPEN_PATHS:
            detail = "Send the API token as 'Authorization: Bearer TOKEN'."
            return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        most_bytes = MAX_UPLOAD_BYTES if scope["path"].endswith("/import") else MAX_BODY_BYTES
        if int(headers.get("content-length", 0)) > most_bytes:
            return JSONResponse({"detail": f"The body may have at most {most_bytes} bytes."}, 413)
        if "transfer-encoding" in headers:
            return JSONResponse({"detail": "Send the body with a Content-Length."}, 411)
        return None
