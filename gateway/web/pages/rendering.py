"""Fills in a template, in the reader's language. Everything is escaped, so outside text stays text."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse

from gateway.language.speaking import UNKNOWN
from gateway.language.text import Text
from gateway.site.devices import PHASE_NAMES
from gateway.web.guard import cookie_name
from gateway.web.pages import vocabulary
from gateway.web.pages.reader import Reader, reader_of
from gateway.web.roles import abilities

if TYPE_CHECKING:
    import jinja2

# Imported macros do not see a template's variables, so the reader cannot be one of those.
_reader: ContextVar[Reader] = ContextVar("reader")


class _CurrentNames:
    def __getattr__(self, kind: str) -> Any:
        return getattr(_reader.get().names, kind)


def amount(value: float | None, unit: str = "", decimals: int = 1, scale: float = 1.0) -> str:
    if value is None:
        return UNKNOWN
    return f"{_reader.get().language.number(value * scale, decimals)}\N{NO-BREAK SPACE}{unit}".strip()


def _money(value: float | None, currency: str) -> str:
    return UNKNOWN if value is None else _reader.get().language.money(value, currency)


def _shown(value: object) -> object:
    return UNKNOWN if value is None else _reader.get().say(value) if isinstance(value, Text) else value


def _filled(translated: str, values: dict[str, object]) -> str:
    """The catalogues are ours and may hold markup. The values are escaped."""
    from markupsafe import Markup, escape

    reader = _reader.get()
    return Markup(reader.language.fill(translated, values, reader.names, escape))


def _gettext(template: str, /, **values: object) -> str:
    return _filled(_reader.get().language.gettext(template), values)


def _ngettext(one: str, many: str, number: int, /, **values: object) -> str:
    return _filled(_reader.get().language.ngettext(one, many, number), {"num": number} | values)


@cache
def environment() -> "jinja2.Environment":
    import jinja2

    def for_each_reader(convert: Callable[..., object]) -> Callable[..., object]:
        """Or Jinja would work out a constant once, in the first reader's language."""
        return jinja2.pass_context(lambda _, *values, **named: convert(*values, **named))

    made = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        extensions=["jinja2.ext.i18n"],
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_shown,
    )
    made.policies["ext.i18n.trimmed"] = True
    vars(made)["newstyle_gettext"] = True  # `trans` then hands its values to the functions below
    made.globals.update(
        PHASES=PHASE_NAMES,
        words=vocabulary,
        names=_CurrentNames(),
        _=_gettext,
        gettext=_gettext,
        ngettext=_ngettext,
    )
    made.filters.update(
        amount=for_each_reader(amount),
        kw=for_each_reader(lambda watts: amount(watts, "kW", 1, 0.001)),
        kwh=for_each_reader(lambda watt_hours: amount(watt_hours, "kWh", 1, 0.001)),
        percent=for_each_reader(lambda share: amount(share, "%", 0, 100)),
        money=for_each_reader(_money),
        zip=zip,
        segment=lambda text: quote(str(text), safe=""),
    )
    return made


def render(reader: Reader, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    """For a page that has no running gateway behind it."""
    common = {"language": reader.language, "now": reader.now, "when": reader.when}
    token = _reader.set(reader)
    try:
        text = environment().get_template(f"{template}.html").render(common | values)
    finally:
        _reader.reset(token)
    headers = {"Vary": "Accept-Language", "Content-Language": reader.language.code}
    return HTMLResponse(text.encode(errors="replace"), status_code, headers)


def page(request: Request, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    gateway, access = request.app.state.gateway, request.app.state.access
    common = {
        "site": gateway.site.file,
        "path": request.scope["path"],
        "query": request.query_params,
        "csrf": access.csrf_token(request.cookies.get(cookie_name(request), "")),
        **abilities(request),
        "alerts": gateway.alerts.standing,
    }
    reader = reader_of(request, gateway.site.file, gateway.clock.utc_now())
    return render(reader, template, status_code, **common | values)
