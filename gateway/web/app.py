"""The application. All routes are coroutines, so that they see the live state between two of its changes."""

from collections.abc import Awaitable, Callable
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel

from gateway.runtime.gateway import Gateway
from gateway.web import safety, status
from gateway.web.access import Access
from gateway.web.api import (
    accounts,
    alerts,
    chargers,
    flexibility,
    history,
    limits,
    metrics,
    notifications,
    operator,
    people,
    personal_data,
    plan,
    sessions,
    setup,
    signed,
    site,
    site_devices,
    statement_files,
    statements,
    tags,
)
from gateway.web.failures import answer_failures
from gateway.web.guard import Guard
from gateway.web.lookups import TheGateway
from gateway.web.pages import accounts as account_pages
from gateway.web.pages import assets, dashboard, driver, login, past_alerts, personal
from gateway.web.pages import people as people_pages
from gateway.web.pages import setup as setup_pages
from gateway.web.pages import signed as signed_pages
from gateway.web.pages import statements as statement_pages
from gateway.web.pages.settings import views as settings_pages
from gateway.web.roles import BeyondRole, check_role

DESCRIPTION = "Unknown values are null, never 0. Lists of three are in grid phases L1, L2, L3."
ERRORS = {
    400: "The body cannot be read",
    401: "The token is missing or wrong",
    403: "The caller's role does not allow it",
    404: "The site has no such thing",
    422: "Bad input; `detail` names the field and the cure",
    429: "Too many wrong tokens from this address",
    503: "The database is not available",
}


class Failure(BaseModel):
    detail: str


def create_app(gateway: Gateway, access: Access, reload: Callable[[str], Awaitable[list[str]]]) -> FastAPI:
    # The interactive pages would load their scripts from the internet.
    app = FastAPI(
        title="Ampgate",
        description=DESCRIPTION,
        version=version("ampgate"),
        docs_url=None,
        redoc_url=None,
        dependencies=[Depends(check_role)],
    )
    app.state.gateway, app.state.access, app.state.reload = gateway, access, reload
    app.add_middleware(Guard, access=access)
    app.include_router(open_routes)
    for module in (
        status,
        sessions,
        signed,
        operator,
        limits,
        plan,
        flexibility,
        chargers,
        safety,
        alerts,
        notifications,
        tags,
        statement_files,  # first, or "2026-03.pdf" would be taken for a month
        statements,
        people,
        personal_data,
        history,
        accounts,
        setup,
        site_devices,
        site,
        metrics,
    ):
        app.include_router(
            module.routes,
            prefix="" if module is metrics else "/api/v1",
            tags=[module.__name__.rpartition(".")[2]],
            # `Guard` checks the token. The dependency only describes it in the OpenAPI document.
            dependencies=[Depends(HTTPBearer(auto_error=False))],
            responses={code: {"model": Failure, "description": text} for code, text in ERRORS.items()},
        )
    for pages in (
        assets,
        login,
        dashboard,
        past_alerts,
        signed_pages,
        driver,
        people_pages,
        personal,
        account_pages,
        settings_pages,
        setup_pages,
        statement_pages,
    ):
        app.include_router(pages.routes, include_in_schema=False)
    app.exception_handler(BeyondRole)(account_pages.beyond_role)
    answer_failures(app)
    for refusal in site.REFUSALS:
        app.exception_handler(refusal)(site.refused)
    return app


open_routes = APIRouter()


@open_routes.get("/healthz")
async def health(gateway: TheGateway) -> JSONResponse:
    """200 while control cycles are being completed, else 503."""
    return JSONResponse({"ok": gateway.latest.is_healthy}, 200 if gateway.latest.is_healthy else 503)
