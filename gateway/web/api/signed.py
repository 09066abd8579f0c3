"""Readings that a meter has signed, and the meters' keys. Records name a card, so viewers get none."""

from collections.abc import AsyncIterator
from datetime import datetime, timedelta
from functools import partial
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Path, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from gateway.language.text import Text
from gateway.runtime.gateway import Gateway
from gateway.sessions.signed.checking import verdict_on
from gateway.sessions.signed.transparency_xml import FOOT, HEAD, values_xml
from gateway.sessions.signed.verdict import Outcome, SignedVerdict
from gateway.site.meter_keys import MeterKey
from gateway.store import signed
from gateway.values.session import Session
from gateway.values.signed import Key, KeySource, SignedReading
from gateway.web.lookups import TheActor, TheConnector, TheGateway
from gateway.web.roles import for_operators, for_viewers

routes = APIRouter()

SessionId = Annotated[int, Path(ge=1, le=2**63 - 1)]
Month = Annotated[str, Path(pattern=r"^2[0-9]{3}-(0[1-9]|1[0-2])$", description="as in 2026-01")]


class SignedRecordView(BaseModel):
    format: str | None = Field(description="`OCMF`, or what the charger calls it")
    context: str | None
    taken: datetime
    data: str = Field(description="Bytes that are not UTF-8 are exact only in the XML")
    signature: Outcome


class SignedView(BaseModel):
    session: int
    verdict: Outcome
    reasons: list[str]
    key: str | None = Field(description="That the verdict rests on; DER, in hex")
    key_source: KeySource | None
    signed_energy_wh: float | None
    session_energy_wh: float | None
    records: list[SignedRecordView]


class MeterKeyView(BaseModel):
    key: str | None
    key_source: KeySource | None
    new_key: str | None = Field(description="Another key that the meter has sent since")


class MeterKeyChoice(BaseModel):
    model_config = ConfigDict(extra="forbid")
    key: MeterKey


class XmlResponse(Response):
    media_type = "application/xml"


async def signed_session(gateway: Gateway, session_id: int) -> tuple[Session, list[SignedReading], list[Key]]:
    """With the keys that its meter may have had."""
    if found := await gateway.database.read(lambda db: signed.of_session(db, session_id)):
        return *found, gateway.meter_keys.for_session(*found)
    raise HTTPException(404, Text("This session has no signed readings."))


async def session_download(gateway: Gateway, session_id: int) -> XmlResponse:
    values = await _values(*await signed_session(gateway, session_id))
    return XmlResponse(HEAD + values + FOOT, headers=_saved_as(f"session-{session_id}"))


@routes.get("/sessions/{session_id}/signed")
@for_operators
async def signed_readings(gateway: TheGateway, session_id: SessionId) -> SignedView:
    """A session's records, and the verdict on them."""
    session, readings, keys = await signed_session(gateway, session_id)
    return _view(session, readings, await verdict_on(session, readings, keys))


@routes.get("/sessions/{session_id}/signed.xml", response_class=XmlResponse)
@for_operators
async def session_xml(gateway: TheGateway, session_id: SessionId) -> XmlResponse:
    """For the Transparenzsoftware."""
    return await session_download(gateway, session_id)


@routes.get("/signed-readings/{month}.xml", response_class=XmlResponse)
@for_operators
async def month_xml(gateway: TheGateway, month: Month) -> Response:
    """The same for all sessions that ended in a month of the site's time zone, and for records of no session."""
    start = datetime(int(month[:4]), int(month[5:]), 1, tzinfo=ZoneInfo(gateway.site.file.timezone))
    end, read = (start + timedelta(days=31)).replace(day=1), gateway.database.read
    session_ids = await read(lambda db: signed.sessions_ended(db, start, end))
    places = await read(signed.places_without_session)

    async def parts() -> AsyncIterator[str]:
        yield HEAD
        for session_id in session_ids:
            if found := await read(partial(signed.of_session, session_id=session_id)):
                yield await _values(*found, gateway.meter_keys.for_session(*found))
        for place in places:
            loose = await read(partial(signed.without_session, place=place, start=start, end=end))
            key = gateway.meter_keys.in_force(place)
            yield values_xml(None, loose, key.hex if key else None)
        yield FOOT

    return StreamingResponse(parts(), media_type=XmlResponse.media_type, headers=_saved_as(month))


@routes.get("/chargers/{charger_id}/connectors/{number}/meter-key")
@for_viewers
async def meter_key(gateway: TheGateway, connector: TheConnector) -> MeterKeyView:
    """The public key that its signed readings are checked with."""
    place = connector.connector.id
    key = gateway.meter_keys.in_force(place)
    return MeterKeyView(
        key=key.hex if key else None,
        key_source=key.source if key else None,
        new_key=gateway.meter_keys.waiting(place),
    )


@routes.put("/chargers/{charger_id}/connectors/{number}/meter-key")
async def choose_meter_key(
    gateway: TheGateway, actor: TheActor, connector: TheConnector, choice: MeterKeyChoice
) -> MeterKeyView:
    """End the alert `meter-key-changed`: give `new_key` to accept that, or `key` to keep that."""
    await gateway.meter_keys.accept(connector.connector.id, choice.key)
    gateway.journal.record(actor, "choose-meter-key", connector.connector.id, choice.key)
    return await meter_key(gateway, connector)


async def _values(session: Session, readings: list[SignedReading], keys: list[Key]) -> str:
    key = keys[0] if keys else None
    if len(keys) > 1:  # around a change of meter, only the signatures tell
        key = (await verdict_on(session, readings, keys)).key or key
    return values_xml(session.id, readings, key.hex if key else None)


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="signed-readings-{name}.xml"'}


def _view(session: Session, readings: list[SignedReading], verdict: SignedVerdict) -> SignedView:
    return SignedView(
        session=session.id,
        verdict=verdict.outcome,
        reasons=verdict.reasons,
        key=verdict.key.hex if verdict.key else None,
        key_source=verdict.key.source if verdict.key else None,
        signed_energy_wh=verdict.energy_wh,
        session_energy_wh=None if session.energy_wh is None else round(session.energy_wh, 1),
        records=[
            SignedRecordView(
                format=reading.format,
                context=reading.context,
                taken=reading.taken,
                data=reading.data.decode(errors="replace"),
                signature=signature,
            )
            for reading, signature in zip(readings, verdict.signatures, strict=True)
        ],
    )
