"""Statements as PDF, CSV and XLSX.

`person_file` and `person_document` also serve a personal link. Neither gives anything of another person.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import APIRouter, HTTPException, Request, Response

from gateway.documents.document import Document
from gateway.documents.formats import MEDIA_TYPES, Format
from gateway.language.choosing import LanguageCode, wished_locale
from gateway.language.speaking import Language, language
from gateway.language.text import Text
from gateway.runtime.gateway import Gateway
from gateway.site.names import Names
from gateway.statements.model import MonthStatements, Statement
from gateway.statements.month import Month
from gateway.statements.papers.printer import own_language, printed
from gateway.statements.papers.wording import Wording
from gateway.web.api.statements import MonthText
from gateway.web.lookups import TheGateway
from gateway.web.roles import for_operators

T = TypeVar("T")

routes = APIRouter()


async def person_file(
    request: Request, month: Month, person_id: str, kind: Format = "pdf", code: LanguageCode | None = None
) -> Response:
    """In the language asked for, or else the person's, the browser's or the site's. Raises `HTTPException`."""
    gateway: Gateway = request.app.state.gateway
    statements, statement = await _find(gateway, month, person_id)
    code = code or own_language(gateway.people.get(person_id))
    return await _file(request, statements, statement, kind, code)


async def person_document(request: Request, month: Month, person_id: str) -> Document:
    """For the macro `whole` in the template `document.html`. Raises `HTTPException`."""
    gateway: Gateway = request.app.state.gateway
    statements, statement = await _find(gateway, month, person_id)
    wording = wording_for(request, statements)
    return await off_the_loop(gateway, lambda: wording.of_person(statement))


def wording_for(request: Request, statements: MonthStatements) -> Wording:
    return Wording(statements, _language(request), Names(request.app.state.gateway.site.file).connector)


async def off_the_loop(gateway: Gateway, job: Callable[[], T]) -> T:
    if gateway.printer.is_busy:
        message = Text("Too many statements are being written. Try again in a minute.")
        raise HTTPException(429, message, {"Retry-After": "60"})
    return await gateway.printer.do(job)


async def _find(gateway: Gateway, month: Month, person_id: str) -> tuple[MonthStatements, Statement]:
    statements = await gateway.statements.month(month, person_id)
    if statement := statements.of(person_id):
        return statements, statement
    raise HTTPException(404, Text("This person has no statement for %(month)s.", month=str(month)))


def _language(request: Request) -> Language:
    of_site = request.app.state.gateway.site.file.language
    return language(*wished_locale(request.headers.get("accept-language", ""), of_site))


async def _file(
    request: Request,
    statements: MonthStatements,
    statement: Statement | None,
    kind: Format,
    code: LanguageCode | None,
) -> Response:
    gateway: Gateway = request.app.state.gateway
    spoken, names = language(code) if code else _language(request), Names(gateway.site.file)
    file = await off_the_loop(gateway, lambda: printed(statements, statement, kind, spoken, names.connector))
    headers = {
        "Content-Disposition": f'attachment; filename="{file.name}"',
        "Content-Language": spoken.code,
        "Cache-Control": "no-store",
    }
    return Response(file.content, media_type=file.media_type, headers=headers)


def _add_routes(kind: Format) -> None:
    answer: dict[str, Any] = {
        "response_class": Response,
        "responses": {200: {"content": {MEDIA_TYPES[kind]: {}}}},
    }

    @routes.get(f"/statements/{{month}}.{kind}", **answer)
    @for_operators
    async def site_statement(
        request: Request, gateway: TheGateway, month: MonthText, language: LanguageCode | None = None
    ) -> Response:
        """Each person's totals, and the energy that belongs to nobody."""
        return await _file(request, await gateway.statements.month(Month.parse(month)), None, kind, language)

    @routes.get(f"/statements/{{month}}/{{person}}.{kind}", **answer)
    @for_operators
    async def person_statement(
        request: Request, month: MonthText, person: str, language: LanguageCode | None = None
    ) -> Response:
        """One person's statement."""
        return await person_file(request, Month.parse(month), person, kind, language)


for _kind in MEDIA_TYPES:
    _add_routes(_kind)
