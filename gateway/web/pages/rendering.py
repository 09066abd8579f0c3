"""Fills in a template. Everything is escaped, so outside text stays text."""

from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from fastapi import Request
from fastapi.responses import HTMLResponse

from gateway.site.devices import PHASE_NAMES
from gateway.web.guard import cookie_name
from gateway.web.roles import abilities

if TYPE_CHECKING:
    import jinja2

UNKNOWN = "\N{EN DASH}"


def amount(value: float | None, unit: str = "", decimals: int = 1, scale: float = 1.0) -> str:
    return (
        UNKNOWN
        if value is None
        else f"{round(value * scale, decimals) + 0.0:,.{decimals}f}\N{NO-BREAK SPACE}{unit}".strip()
    )


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: UNKNOWN if value is None else value,
    )
    environment.globals["PHASES"] = PHASE_NAMES
    environment.filters.update(
        amount=amount,
        zip=zip,
        kw=lambda watts: amount(watts, "kW", 1, 0.001),
        kwh=lambda watt_hours: amount(watt_hours, "kWh", 1, 0.001),
        percent=lambda share: amount(share, "%", 0, 100),
        segment=lambda text: quote(str(text), safe=""),
    )
    return environment


def page(request: Request, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    gateway, access = request.app.state.gateway, request.app.state.access
    zone = ZoneInfo(gateway.site.file.timezone)
    now = gateway.clock.utc_now().astimezone(zone)

    def when(moment: datetime | None, form: str = "") -> str:
        if moment is None:
            return UNKNOWN
        local = moment.astimezone(zone)
        return local.strftime(form or ("%H:%M" if local.date() == now.date() else "%Y-%m-%d %H:%M"))

    common = {
        "site": gateway.site.file,
        "path": request.scope["path"],
        "query": request.query_params,
        "csrf": access.csrf_token(request.cookies.get(cookie_name(request), "")),
        **abilities(request),
        "alerts": gateway.alerts.standing,
        "now": now,
        "when": when,
    }
    text = _environment().get_template(f"{template}.html").render(common | values)
    return HTMLResponse(text.encode(errors="replace"), status_code)
