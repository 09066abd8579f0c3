"""The site's flexibility. Powers are positive for less import than planned."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query

from gateway.ports.flexibility import (
    ID_PATTERN,
    CommitmentReport,
    Kind,
    Profile,
    Question,
    Quotation,
    Slots,
    Wanted,
)
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators, for_viewers

routes = APIRouter(prefix="/flexibility")

TheId = Annotated[str, Path(pattern=ID_PATTERN)]


@routes.get("")
@for_viewers
async def profile(
    gateway: TheGateway, actor: TheActor, kind: Kind = "power", hours: Annotated[int, Query(ge=1, le=24)] = 4
) -> Profile:
    """The planned import, and how far each slot could be moved if it were the only one."""
    found = (await gateway.flexibility.ask(actor, Question(op="profile", kind=kind, hours=hours))).profile
    assert found
    return found


@routes.post("/quote")
@for_operators
async def quote(gateway: TheGateway, actor: TheActor, wanted: Wanted) -> Quotation:
    """What a request would cost the site, and how likely it is to be delivered. It binds nobody."""
    found = (await gateway.flexibility.ask(actor, Question(op="quote", **dict(wanted)))).quote
    assert found
    return found


@routes.get("/commitments")
@for_viewers
async def commitments(gateway: TheGateway, actor: TheActor) -> list[CommitmentReport]:
    """With what was measured. Those that have ended are kept for two weeks, or until there are 200."""
    return (await gateway.flexibility.ask(actor, Question(op="report"))).commitments or []


@routes.get("/commitments/{commitment_id}")
@for_viewers
async def commitment(gateway: TheGateway, actor: TheActor, commitment_id: TheId) -> CommitmentReport:
    return await _one(gateway, actor, Question(op="report", id=commitment_id))


@routes.put("/commitments/{commitment_id}")
@for_operators
async def commit(
    gateway: TheGateway, actor: TheActor, commitment_id: TheId, wanted: Wanted
) -> CommitmentReport:
    """It is on disk when this answers. Sending the same again does no harm."""
    return await _one(gateway, actor, Question(op="commit", id=commitment_id, **dict(wanted)))


@routes.post("/commitments/{commitment_id}/activation")
@for_operators
async def activate(
    gateway: TheGateway, actor: TheActor, commitment_id: TheId, called: Slots
) -> CommitmentReport:
    """Call a reserve, in whole or in part."""
    return await _one(gateway, actor, Question(op="activate", id=commitment_id, **dict(called)))


@routes.delete("/commitments/{commitment_id}", status_code=204)
@for_operators
async def withdraw(gateway: TheGateway, actor: TheActor, commitment_id: TheId) -> None:
    await gateway.flexibility.ask(actor, Question(op="withdraw", id=commitment_id))


async def _one(gateway: TheGateway, actor: str, question: Question) -> CommitmentReport:
    if found := (await gateway.flexibility.ask(actor, question)).commitments:
        return found[0]
    raise HTTPException(404, f"There is no commitment {question.id!r}.")
