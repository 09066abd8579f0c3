"""People, their cards and groups, and the cards that chargers have seen."""

import asyncio
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, HTTPException, Path, Request
from msgspec.structs import asdict, replace
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, StringConstraints, model_validator

from gateway.errors import InputError
from gateway.language.choosing import LanguageCode
from gateway.language.text import Text
from gateway.people import enrolment
from gateway.people.people_import import read_people
from gateway.people.tags import LONGEST_TAG, TAG_PATTERN
from gateway.runtime.gateway import Gateway
from gateway.tables.cells import Conventions
from gateway.values.person import (
    EMAIL_PATTERN,
    ID_PATTERN,
    LONGEST_NAME,
    NAME_PATTERN,
    REMOVED_PREFIX,
    Group,
    Person,
)
from gateway.values.tag import SeenTag, tag_hint
from gateway.web.api.tags import CSV_BODY, IdTag
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators

routes = APIRouter()

NewId = Annotated[str, Path(pattern=ID_PATTERN)]
Name = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True,
        min_length=1,
        max_length=LONGEST_NAME,
        pattern=NAME_PATTERN,
    ),
]
CardNumber = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=LONGEST_TAG, pattern=TAG_PATTERN)
]
Money = Annotated[Decimal, Field(decimal_places=20), PlainSerializer(float, when_used="json")]


class PriceRequest(BaseModel):
    """What is left out is taken from the group, and then from the site."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    price_per_kwh: Money | None = Field(None, ge=0, le=1000, description="fixed")
    margin_per_kwh: Money | None = Field(None, ge=0, le=1000, description="on top of the site's cost")
    monthly_fee: Money | None = Field(None, ge=0, le=100_000)
    tax_percent: Money | None = Field(None, ge=0, le=100)

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.price_per_kwh is not None and self.margin_per_kwh is not None:
            raise ValueError(Text("Enter either a fixed price or a margin."))
        return self


class GroupRequest(PriceRequest):
    name: Name


class GroupView(GroupRequest):
    id: str


class UsualNeed(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    energy_kwh: float | None = Field(None, ge=0, le=1000)
    stay_h: float | None = Field(None, gt=0, le=720)


class PersonRequest(GroupRequest, UsualNeed):
    tags: list[CardNumber] | None = Field(None, max_length=1000, description="if left out, they stay")
    group: str | None = Field(None, pattern=ID_PATTERN, description="a group's id")
    email: str | None = Field(None, max_length=254, pattern=EMAIL_PATTERN)
    language: LanguageCode | None = None
    chargers: list[str] = Field([], description="the only ones that they may use; empty for all")
    own_chargers: list[str] = Field([], description="sessions there are theirs without a card")
    budget_kwh: float | None = Field(None, ge=0, le=1_000_000, description="for each month")


class PersonView(PersonRequest):
    id: str
    created: datetime
    budget_used_kwh: float | None


class PeopleList(BaseModel):
    people: list[PersonView]


class GroupList(BaseModel):
    groups: list[GroupView]


class SeenList(BaseModel):
    tags: list[SeenTag]


class PersonalLink(BaseModel):
    path: str


class PeopleImported(BaseModel):
    people: int
    cards: int
    warnings: list[str]


async def person_of(gateway: TheGateway, person_id: str) -> Person:
    if person := gateway.people.get(person_id):
        return person
    raise HTTPException(404, Text("There is no such person."))


ThePerson = Annotated[Person, Depends(person_of)]


def view_of(gateway: Gateway, person: Person) -> PersonView:
    values = {key: value for key, value in asdict(person).items() if key in PersonView.model_fields}
    used_kwh = None if person.budget_kwh is None else round(gateway.budgets.used_wh(person) / 1000, 3)
    return PersonView(
        **values,
        tags=[tag.id_tag for tag in gateway.tags.of_person(person.id)],
        group=person.group_id,
        budget_used_kwh=used_kwh,
    )


def link_path(person: Person) -> str:
    return f"/my/{person.link_key}"


@routes.get("/seen-tags")
@for_operators
async def seen_tags(gateway: TheGateway) -> SeenList:
    """The latest showing of each card at each charger, newest first."""
    return SeenList(tags=gateway.seen_cards.newest_first())


@routes.get("/people")
@for_operators
async def people(gateway: TheGateway) -> PeopleList:
    """By name."""
    return PeopleList(people=[view_of(gateway, person) for person in gateway.people.all()])


@routes.post("/people", status_code=201)
@for_operators
async def add_person(gateway: TheGateway, actor: TheActor, request: PersonRequest) -> PersonView:
    """Under an id of Ampgate's choice."""
    return await put_person(gateway, actor, enrolment.new_id(), request)


@routes.post("/people/import", openapi_extra=CSV_BODY)
@for_operators
async def import_people(
    gateway: TheGateway,
    actor: TheActor,
    request: Request,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> PeopleImported:
    """The body is a CSV or XLSX file. Nothing changes unless every row can be read, and nobody is removed."""
    data, directory, now = await request.body(), gateway.people, gateway.clock.utc_now()
    conventions = Conventions(ZoneInfo(gateway.site.file.timezone), dates, decimal)
    async with directory.editing:
        found = await asyncio.to_thread(
            read_people, data, "The file", conventions, directory, set(gateway.chargers), now
        )
        await directory.change(
            put=enrolment.with_former_owners(directory, found.people),
            put_groups=found.groups,
            put_tags=found.tags,
        )
    await gateway.budgets.refresh()
    gateway.journal.record(actor, "import-people", "people", f"{len(found.people)} imported")
    return PeopleImported(people=len(found.people), cards=len(found.tags), warnings=found.warnings)


@routes.get("/people/{person_id}")
@for_operators
async def get_person(gateway: TheGateway, person: ThePerson) -> PersonView:
    """One person."""
    return view_of(gateway, person)


@routes.put("/people/{person_id}")
@for_operators
async def put_person(
    gateway: TheGateway, actor: TheActor, person_id: NewId, request: PersonRequest
) -> PersonView:
    """Add a person, or replace one. A card or a charger that was someone else's passes on."""
    async with gateway.people.editing:
        before = gateway.people.get(person_id)
        allowed = {*gateway.chargers, *(before.chargers + before.own_chargers if before else ())}
        if unknown := [c for c in (*request.chargers, *request.own_chargers) if c not in allowed]:
            raise InputError(Text("The site has no charger %(id)s. Give its id.", id=unknown[0][:64]))
        if not before and person_id.startswith(REMOVED_PREFIX):
            raise InputError(
                f"Ids that begin with {REMOVED_PREFIX} are kept for removed people. Choose another."
            )
        person = Person(
            id=person_id,
            created=before.created if before else gateway.clock.utc_now().replace(microsecond=0),
            link_key=(before and before.link_key) or enrolment.new_link_key(),
            group_id=request.group,
            chargers=tuple(dict.fromkeys(request.chargers)),
            own_chargers=tuple(dict.fromkeys(request.own_chargers)),
            **request.model_dump(exclude={"tags", "group", "chargers", "own_chargers"}),
        )
        await enrolment.save_person(gateway.people, person, request.tags)
    if person.budget_kwh is not None:
        await gateway.budgets.refresh()
    gateway.journal.record(actor, "put-person", person.id)
    return view_of(gateway, person)


@routes.put("/people/{person_id}/tags/{id_tag:path}")
@for_operators
async def give_card(gateway: TheGateway, actor: TheActor, person_id: str, id_tag: IdTag) -> PersonView:
    """Give the person one more card. If it was someone else's, it passes on."""
    async with gateway.people.editing:
        person = await person_of(gateway, person_id)
        await gateway.people.change(put_tags=[enrolment.given_to(gateway.people, id_tag, person.id)])
    gateway.journal.record(actor, "give-card", person.id, tag_hint(id_tag))
    return view_of(gateway, person)


@routes.delete("/people/{person_id}/tags/{id_tag:path}", status_code=204)
@for_operators
async def take_card(gateway: TheGateway, actor: TheActor, person: ThePerson, id_tag: IdTag) -> None:
    """The card leaves the list, unless it is blocked."""
    async with gateway.people.editing:
        if (tag := gateway.tags.get(id_tag)) is None or tag.person_id != person.id:
            raise HTTPException(404, Text("There is no such tag."))
        await gateway.people.change(remove_tags=[tag], put_tags=enrolment.still_blocked([tag]))
    gateway.journal.record(actor, "take-card", person.id, tag_hint(id_tag))


@routes.get("/people/{person_id}/link")
@for_operators
async def personal_link(person: ThePerson) -> PersonalLink:
    """Whoever has it sees this person's sessions and statements."""
    return PersonalLink(path=link_path(person))


@routes.post("/people/{person_id}/link")
@for_operators
async def renew_link(gateway: TheGateway, actor: TheActor, person_id: str) -> PersonalLink:
    """The old link stops working."""
    async with gateway.people.editing:
        person = replace(await person_of(gateway, person_id), link_key=enrolment.new_link_key())
        await gateway.people.change(put=[person])
    gateway.journal.record(actor, "renew-personal-link", person.id)
    return PersonalLink(path=link_path(person))


@routes.get("/groups")
@for_operators
async def groups(gateway: TheGateway) -> GroupList:
    """People in a group share its prices."""
    return GroupList(groups=[GroupView(**asdict(group)) for group in gateway.people.groups.values()])


@routes.post("/groups", status_code=201)
@for_operators
async def add_group(gateway: TheGateway, actor: TheActor, request: GroupRequest) -> GroupView:
    """Under an id of Ampgate's choice."""
    return await put_group(gateway, actor, enrolment.new_id("g"), request)


@routes.put("/groups/{group_id}")
@for_operators
async def put_group(
    gateway: TheGateway, actor: TheActor, group_id: NewId, request: GroupRequest
) -> GroupView:
    """Add a group, or replace one."""
    group = Group(id=group_id, **dict(request))
    async with gateway.people.editing:
        await gateway.people.change(put_groups=[group])
    gateway.journal.record(actor, "put-group", group.name)
    return GroupView(**asdict(group))


@routes.delete("/groups/{group_id}", status_code=204)
@for_operators
async def delete_group(gateway: TheGateway, actor: TheActor, group_id: str) -> None:
    """Refused while it has members."""
    async with gateway.people.editing:
        if (group := gateway.people.groups.get(group_id)) is None:
            raise HTTPException(404, Text("There is no such group."))
        await enrolment.remove_group(gateway.people, group)
    gateway.journal.record(actor, "delete-group", group.name)
