"""The application. All routes are coroutines, so that they see the live state between two of its changes."""

from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer

from gateway.errors import InputError
from gateway.runtime.gateway import Gateway
from gateway.store.database import StoreError
from gateway.web import chargers, history, needs, sessions, status, tags
from gateway.web.guard import Guard
from gateway.web.lookups import TheGateway


def create_app(gateway: Gateway, token: str) -> FastAPI:
    # The interactive pages would load their scripts from the internet.
    app = FastAPI(title="Ampgate", version=version("ampgate"), docs_url=None, redoc_url=None)
    app.state.gateway = gateway
    app.add_middleware(Guard, token=token)
    app.include_router(open_routes)
    for module in (status, sessions, needs, chargers, tags, history):
        # `Guard` checks the token. The dependency only describes it in the OpenAPI document.
        app.include_router(
            module.routes, prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))]
        )
    app.exception_handler(InputError)(_bad_input)
    app.exception_handler(StoreError)(_storage_failed)
    app.exception_handler(RequestValidationError)(_invalid)
    return app


open_routes = APIRouter()


@open_routes.get("/healthz")
async def health(gateway: TheGateway) -> JSONResponse:
    """200 while control cycles are being completed, else 503."""
    return JSONResponse({"ok": gateway.is_healthy}, 200 if gateway.is_healthy else 503)


async def _bad_input(request: Request, error: InputError) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 422)


async def _storage_failed(request: Request, error: StoreError) -> JSONResponse:
    return JSONResponse({"detail": f"The database is not available: {error}. Check the disk."}, 503)


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    problems = [
        f"{'.'.join(map(str, item['loc'][1:])) or 'body'}: {item['msg']}" for item in error.errors()[:10]
    ]
    return JSONResponse({"detail": "; ".join(problems).encode("utf-8", "replace").decode()}, 422)
