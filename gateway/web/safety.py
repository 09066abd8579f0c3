"""The verdicts on safety without the gateway, as the status shows them."""

from collections.abc import Mapping
from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field, SkipValidation

from gateway.chargers.charger import LiveCharger
from gateway.chargers.safety_verdict import IN_WORDS, Safety, circuit_verdicts, grounds_of, worst_of
from gateway.site.topology import Site
from gateway.web.lookups import TheActor, TheCharger, TheGateway

routes = APIRouter()

Worded = SkipValidation[str]  # validation would make a plain `str` of a `Text`


class GroundStatus(BaseModel):
    verdict: Safety
    text: Worded
    seen: datetime | None


class ChargerSafety(BaseModel):
    verdict: Safety
    text: Worded
    evidence: list[GroundStatus]
    cures: list[Worded]


class CircuitSafety(BaseModel):
    id: str
    limit_a: float
    verdict: Safety
    on_fallbacks_a: list[float] = Field(description="the worst other load, and a car on every fallback")
    known_worst_case_a: list[float] = Field(description="chargers that are not safe draw their maximum")
    worst_case_a: list[float] = Field(description="unproven chargers do so too")


class SiteSafety(BaseModel):
    verdict: Safety
    text: Worded
    circuits: list[CircuitSafety]
    not_safe: list[str] = Field(description="the ids of those chargers")
    unproven: list[str]


@routes.delete("/chargers/{charger_id}/evidence")
async def forget_evidence(gateway: TheGateway, actor: TheActor, charger: TheCharger) -> ChargerSafety:
    """Forget what the charger has shown so far, for instance after it was repaired or replaced."""
    charger.evidence.forget()
    gateway.journal.record(actor, "forget-evidence", charger.entry.id, "")
    await gateway.persistence.save_chargers()
    return charger_safety(charger)


def charger_safety(charger: LiveCharger) -> ChargerSafety:
    grounds = grounds_of(charger)
    verdict = worst_of(ground.verdict for ground in grounds)
    return ChargerSafety(
        verdict=verdict,
        text=IN_WORDS[verdict],
        evidence=[GroundStatus(verdict=g.verdict, text=g.text, seen=g.seen) for g in grounds],
        cures=list(dict.fromkeys(g.cure for g in grounds if g.cure and g.verdict is verdict)),
    )


def site_safety(site: Site, verdicts: Mapping[str, Safety]) -> SiteSafety:
    found = circuit_verdicts(site, verdicts)
    verdict = worst_of(own.verdict for own in found.values())
    return SiteSafety(
        verdict=verdict,
        text=IN_WORDS[verdict],
        circuits=[
            CircuitSafety(
                id=entry.id,
                limit_a=entry.limit_a,
                verdict=found[entry.id].verdict,
                on_fallbacks_a=list(found[entry.id].on_fallbacks_a),
                known_worst_case_a=list(found[entry.id].known_worst_a),
                worst_case_a=list(found[entry.id].worst_a),
            )
            for entry in site.file.circuits
        ],
        not_safe=[charger for charger, own in verdicts.items() if own is Safety.NOT_SAFE],
        unproven=[charger for charger, own in verdicts.items() if own is Safety.UNPROVEN],
    )
