"""The profiles that a 2.0.1 station holds. It answers the question at once, and sends them afterwards."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from drivers.ocpp.commands import REPORT_PATIENCE_S, Conversation, answered, request_id, schedule_details
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from gateway.ports.charger_commands import Answer, GetChargingProfiles

MOST_PROFILES = 200
MOST_SCHEDULES = 3  # in a profile


@dataclass(slots=True)
class _Report:
    profiles: list[Json] = field(default_factory=list)
    is_complete: asyncio.Event = field(default_factory=asyncio.Event)


_awaited: dict[tuple[Station, int | None], _Report] = {}  # by the request's id, while someone waits for it


async def get_charging_profiles(talk: Conversation, get: GetChargingProfiles) -> Answer:
    key = (talk.station, request_id())
    report = _awaited[key] = _Report()
    # The criteria may not be empty, and these leave out nothing.
    every_source = {"chargingLimitSource": ["CSO", "EMS", "SO", "Other"]}
    try:
        reply = await talk.ask(
            "GetChargingProfiles", requestId=key[1], evseId=get.connector, chargingProfile=every_source
        )
        if reply.text("status") == "NoProfiles":
            report.is_complete.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(report.is_complete.wait(), REPORT_PATIENCE_S)
    finally:
        del _awaited[key]
    return answered(reply, profiles=report.profiles, complete=report.is_complete.is_set())


async def report_charging_profiles(station: Station, fields: Fields) -> Json:
    if report := _awaited.get((station, fields.integer("requestId"))):
        room = MOST_PROFILES - len(report.profiles)
        report.profiles += [_shown(profile, fields) for profile in fields.children("chargingProfile")[:room]]
        if not fields.flag("tbc"):
            report.is_complete.set()
    return {}


def _shown(profile: Fields, report: Fields) -> Json:
    return {
        "id": profile.integer("id"),
        "connector": report.integer("evseId"),
        "source": report.text("chargingLimitSource"),
        "purpose": profile.text("chargingProfilePurpose"),
        "kind": profile.text("chargingProfileKind"),
        "stack_level": profile.integer("stackLevel"),
        "valid_from": profile.text("validFrom"),
        "valid_to": profile.text("validTo"),
        "schedules": [
            schedule_details(own, own.text("startSchedule")) | {"duration_s": own.integer("duration")}
            for own in profile.children("chargingSchedule")[:MOST_SCHEDULES]
        ],
    }
