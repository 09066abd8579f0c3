"""The pages behind a personal link. Its key alone decides whose they are: no route here takes a person's id."""

import dataclasses
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from msgspec.structs import replace

from gateway.documents.formats import Format
from gateway.language.text import Text
from gateway.statements.month import Month
from gateway.statements.papers.wording import month_name
from gateway.store import people, signed
from gateway.values.need import LONGEST_STAY
from gateway.values.person import Person
from gateway.web.api.people import UsualNeed, link_path
from gateway.web.api.signed import SessionId, session_download
from gateway.web.api.statement_files import off_the_loop, person_document, person_file
from gateway.web.guard import too_many
from gateway.web.lookups import TheAccess, TheGateway
from gateway.web.pages.driver_reasons import for_the_driver
from gateway.web.pages.rendering import page
from gateway.web.status import connector_statuses

routes = APIRouter()

SESSIONS_A_PAGE = 30


async def _holder(gateway: TheGateway, key: str) -> Person:
    if person := gateway.people.by_link(key):
        return person
    raise HTTPException(404, Text("This link is no longer valid"))


TheHolder = Annotated[Person, Depends(_holder)]


@routes.get("/my/{key}")
async def personal_page(
    request: Request, gateway: TheGateway, key: str, start: Annotated[int, Query(ge=0, le=10**9)] = 0
) -> Response:
    if (person := gateway.people.by_link(key)) is None:
        return page(request, "people/personal", 404, person=None)
    since = gateway.budgets.month_start()
    history, months, recent = await gateway.database.read(
        lambda db: (
            people.sessions_of(db, person.id, SESSIONS_A_PAGE + 1, start),
            people.months_with_statement(db, person.id),
            people.sessions_since(db, person.id, since, LONGEST_STAY),
        )
    )
    if any(session.ended for session in recent):
        months.append(str(gateway.statements.running_month))
    signed_ids = await gateway.database.read(lambda db: signed.signed_among(db, [s.id for s in history]))
    connectors = gateway.connectors.values()
    own = [
        live for live in connectors if live.running_session and live.running_session.person_id == person.id
    ]
    cars = sum(live.limit is not None for live in connectors)
    return page(
        request,
        "people/personal",
        person=person,
        running=[(c, for_the_driver(c.reason, cars, None)) for c in connector_statuses(gateway, own)],
        used_wh=gateway.budgets.used_wh,
        history=[session for session in history[:SESSIONS_A_PAGE] if session.ended],
        signed_ids=signed_ids,
        older=start + SESSIONS_A_PAGE if len(history) > SESSIONS_A_PAGE else None,
        newer=max(start - SESSIONS_A_PAGE, 0) if start else None,
        months=sorted(set(map(Month.parse, months)), reverse=True),
        month_name=month_name,
    )


@routes.put("/my/{key}/need", status_code=204)
async def set_usual_need(gateway: TheGateway, access: TheAccess, key: str, need: UsualNeed) -> Response:
    """It holds for a running session too, unless its driver or its car has stated another."""
    async with gateway.people.editing:
        person = await _holder(gateway, key)
        if access.driver_changes.are_used_up(key):
            return too_many("changes")
        access.driver_changes.count(key)
        # A card's own need would go before the one that they have just chosen.
        cards = [
            dataclasses.replace(tag, energy_kwh=None, stay_h=None)
            for tag in gateway.tags.of_person(person.id)
        ]
        await gateway.people.change(put=[replace(person, **dict(need))], put_tags=cards)
    for place, live in gateway.connectors.items():
        if live.running_session and live.running_session.person_id == person.id:
            gateway.chargers[place.charger].reception.apply_tag(place.number)
    return Response(status_code=204)


async def _reader_of_statements(access: TheAccess, person: TheHolder) -> Person:
    if access.personal_statements.are_used_up(person.id):
        raise HTTPException(429, Text("Too many tries. Wait a minute."), {"Retry-After": "60"})
    access.personal_statements.count(person.id)
    return person


TheReader = Annotated[Person, Depends(_reader_of_statements)]


@routes.get("/my/{key}/sessions/{session_id}/signed.xml")
async def own_signed_readings(gateway: TheGateway, person: TheReader, session_id: SessionId) -> Response:
    if not await gateway.database.read(lambda db: signed.is_of_person(db, session_id, person.id)):
        raise HTTPException(404, Text("This session has no signed readings."))
    return await session_download(gateway, session_id)


@routes.get("/my/{key}/statements/{month}.{extension}")
async def own_statement_file(request: Request, person: TheReader, month: str, extension: Format) -> Response:
    return await person_file(request, Month.parse(month), person.id, extension)


@routes.get("/my/{key}/statements/{month}")
async def own_statement(request: Request, gateway: TheGateway, person: TheReader, month: str) -> Response:
    document = await person_document(request, Month.parse(month), person.id)
    return await off_the_loop(
        gateway, lambda: page(request, "people/statement", document=document, home=link_path(person))
    )
