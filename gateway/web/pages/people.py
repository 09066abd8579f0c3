"""The pages of people and their groups, with the cards that chargers have seen."""

import asyncio
from collections import Counter
from urllib.parse import urlsplit

from fastapi import APIRouter, Request, Response

from gateway.site.checks.warnings import is_loopback
from gateway.store import people as stored
from gateway.web.api.people import ThePerson, link_path
from gateway.web.lookups import TheGateway
from gateway.web.pages.dashboard import ThePaging
from gateway.web.pages.rendering import page
from gateway.web.roles import for_operators

routes = APIRouter()

SEEN_SHOWN, SESSIONS_SHOWN = 20, 10


@routes.get("/people")
@for_operators
async def everyone(request: Request, gateway: TheGateway, paging: ThePaging) -> Response:
    directory, book = gateway.people, gateway.tags
    holder = directory.holder_of(paging.find)
    found = [
        person
        for person in directory.all()
        if not paging.find
        or person == holder
        or paging.matches(person.name, person.email, *(tag.id_tag for tag in book.of_person(person.id)))
    ]
    seen = [
        (card, holder)
        for card in gateway.seen_cards.refused_first()[:SEEN_SHOWN]
        for holder in [directory.holder_of(card.id_tag)]
    ]
    return page(
        request,
        "people/list",
        people=paging.cut(found),
        paging=paging,
        seen=seen,
        cards_of=book.of_person,
        groups=directory.groups,
        used_wh=gateway.budgets.used_wh,
    )


@routes.get("/seen-card")
@for_operators
async def seen_card(request: Request, gateway: TheGateway, number: str = "") -> Response:
    return page(
        request,
        "people/card",
        number=number,
        tag=gateway.tags.get(number),
        holder=gateway.people.holder_of(number),
        people=gateway.people.all(),
    )


@routes.get("/groups")
@for_operators
async def groups(request: Request, gateway: TheGateway) -> Response:
    members = Counter(person.group_id for person in gateway.people.all())
    return page(request, "people/groups", groups=gateway.people.groups.values(), members=members)


@routes.get("/people/{person_id}")
@for_operators
async def one_person(request: Request, gateway: TheGateway, person: ThePerson) -> Response:
    import segno

    base = gateway.site.file.http.public_url or str(request.base_url).rstrip("/")
    link = base + link_path(person)
    return page(
        request,
        "people/person",
        person=person,
        cards=gateway.tags.of_person(person.id),
        groups=gateway.people.groups.values(),
        used_wh=gateway.budgets.used_wh,
        sessions=await gateway.database.read(lambda db: stored.sessions_of(db, person.id, SESSIONS_SHOWN)),
        link=link,
        code=await asyncio.to_thread(lambda: segno.make(link, "m", mask=0).svg_data_uri(light="#fff")),
        is_local=is_loopback(urlsplit(base).hostname or ""),
    )
