"""All that is stored about one person, and their removal."""

import asyncio

import msgspec
from fastapi import APIRouter, Response

from gateway.store import people, personal_data
from gateway.web.api.people import ThePerson, person_of, view_of
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators

routes = APIRouter()


@routes.get("/people/{person_id}/export")
@for_operators
async def export_person(gateway: TheGateway, actor: TheActor, person: ThePerson) -> Response:
    """One JSON file: the person, their cards, sessions, statements and signed readings, and the log about them."""
    await gateway.journal.flush()
    document = {
        "person": view_of(gateway, person).model_dump(mode="json"),
        "cards": gateway.tags.of_person(person.id),
        "seen_cards": [
            seen
            for seen in gateway.seen_cards.newest_first()
            if gateway.people.holder_of(seen.id_tag) == person
        ],
        "sessions": await gateway.database.read(lambda db: people.sessions_of(db, person.id)),
        **await gateway.database.read(lambda db: personal_data.records_of(db, person.id)),
    }
    gateway.journal.record(actor, "export-person", person.id)
    return Response(
        await asyncio.to_thread(lambda: msgspec.json.format(msgspec.json.encode(document))),
        media_type="application/json",
        headers={"Content-Disposition": f'attachment; filename="person-{person.id}.json"'},
    )


@routes.delete("/people/{person_id}", status_code=204)
async def remove_person(
    gateway: TheGateway, actor: TheActor, person_id: str, with_signed_readings: bool = False
) -> None:
    """Their name and cards go, and the totals stay. So do signed readings, which hold the card, unless asked."""
    async with gateway.people.editing:
        person = await person_of(gateway, person_id)
        await gateway.privacy.remove(person, actor, with_signed=with_signed_readings)
