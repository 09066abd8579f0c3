"""The tag list."""

import asyncio
from datetime import UTC, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Request
from pydantic import BaseModel, ConfigDict, Field, field_validator

from gateway.language.text import Text
from gateway.people.tag_import import read_tags
from gateway.people.tags import LONGEST_TAG, PARENT_PATTERN, TAG_PATTERN
from gateway.site.model import MAX_PRIORITY
from gateway.tables.cells import Conventions
from gateway.values.tag import Tag, tag_hint
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators

routes = APIRouter()

IdTag = Annotated[str, Path(max_length=LONGEST_TAG, pattern=TAG_PATTERN)]
CSV_BODY = {"requestBody": {"required": True, "content": {"text/csv": {"schema": {"type": "string"}}}}}


class TagRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    name: str | None = Field(None, max_length=200, pattern=r"^[^\x00-\x1f]*$")
    blocked: bool = False
    expires: datetime | None = Field(None, description="without an offset, in the site's time zone")
    priority: int = Field(0, ge=0, le=MAX_PRIORITY)
    energy_kwh: float | None = Field(None, ge=0, le=1000)
    stay_h: float | None = Field(None, gt=0, le=720)
    parent: str | None = Field(None, pattern=PARENT_PATTERN, description="the same for all tags of a group")

    @field_validator("expires")
    @classmethod
    def _is_plausible(cls, expires: datetime | None) -> datetime | None:
        if expires and not 1970 <= expires.year < 9999:
            raise ValueError(Text("must be between the years 1970 and 9998"))
        return expires


class TagList(BaseModel):
    tags: list[Tag]


class ImportResult(BaseModel):
    imported: int
    removed: int
    warnings: list[str]


@routes.get("/tags")
@for_operators
async def tags(gateway: TheGateway) -> TagList:
    """The whole list."""
    return TagList(tags=gateway.tags.all())


@routes.post("/tags/import", openapi_extra=CSV_BODY)
@for_operators
async def import_tags(
    gateway: TheGateway,
    actor: TheActor,
    request: Request,
    replace: bool = False,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> ImportResult:
    """Takes a CSV or XLSX file. Nothing changes unless every row can be read. `replace` removes all other tags."""
    data, book = await request.body(), gateway.tags
    conventions = Conventions(ZoneInfo(gateway.site.file.timezone), dates, decimal)
    async with gateway.people.editing:
        found, warnings = await asyncio.to_thread(
            read_tags, data, "The tag file", conventions, book.get, book.key_of
        )
        kept = {book.key_of(tag.id_tag) for tag in found}
        others = [tag for tag in book.all() if replace and book.key_of(tag.id_tag) not in kept]
        await gateway.people.change(put_tags=found, remove_tags=others)
    gateway.journal.record(actor, "import-tags", "tags", f"{len(found)} imported, {len(others)} removed")
    return ImportResult(imported=len(found), removed=len(others), warnings=warnings)


@routes.put("/tags/{id_tag:path}")
@for_operators
async def put_tag(gateway: TheGateway, actor: TheActor, id_tag: IdTag, request: TagRequest) -> Tag:
    """Add a tag, or replace it. It stays with its person. Sessions that are running go on."""
    expires = request.expires
    if expires:
        expires = expires.replace(
            tzinfo=expires.tzinfo or ZoneInfo(gateway.site.file.timezone), microsecond=0
        )
    values = {**dict(request), "expires": expires and expires.astimezone(UTC)}
    async with gateway.people.editing:
        holder = gateway.people.holder_of(id_tag)
        tag = Tag(id_tag, **values, person_id=holder.id if holder else None)
        await gateway.people.change(put_tags=[tag])
    gateway.journal.record(actor, "block-tag" if tag.blocked else "put-tag", _hinted(tag))
    return tag


@routes.delete("/tags/{id_tag:path}", status_code=204)
@for_operators
async def delete_tag(gateway: TheGateway, actor: TheActor, id_tag: IdTag) -> None:
    """Sessions that are running go on."""
    async with gateway.people.editing:
        if (tag := gateway.tags.get(id_tag)) is None:
            raise HTTPException(404, Text("There is no such tag."))
        await gateway.people.change(remove_tags=[tag])
    gateway.journal.record(actor, "delete-tag", _hinted(tag))


def _hinted(tag: Tag) -> str:
    """A tag starts a charge, so no log holds one whole."""
    return tag.name or tag_hint(tag.id_tag)
