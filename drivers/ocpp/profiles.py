"""Charging profiles, in terms that both versions share."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from drivers.ocpp.charger_clock import to_text
from drivers.ocpp.frames import Json
from gateway.control.limits import Command

BACKDATE = timedelta(minutes=1)  # a schedule that starts in the charger's future limits nothing


@dataclass(frozen=True, slots=True)
class Profile:
    id: int
    connector: int
    header: Json  # the profile's own fields, without its id
    schedule: Json


def fallback_profile(connector: int, limit_a: int) -> Profile:
    """Relative, so that it holds even when a power cut has reset the charger's clock."""
    return Profile(_id(connector, 1), connector, _header("TxDefaultProfile", "Relative"), _schedule(limit_a))


def live_profile(connector: int, command: Command, now: datetime, clock_offset_s: float) -> Profile:
    """`clock_offset_s` is how far the charger's clock is ahead. It may synchronise at any moment."""
    now = now.replace(microsecond=0)
    offset = timedelta(seconds=round(clock_offset_s))
    start = now + min(offset, timedelta()) - BACKDATE
    header = _header("TxProfile", "Absolute")
    schedule = {"startSchedule": to_text(start), **_schedule(command.limit_a)}
    if command.valid_for_s is not None:
        end = now + (max(offset, timedelta()) if command.is_hold else offset)
        end += timedelta(seconds=command.valid_for_s)
        # Stated twice, since a charger may honour only one of the two.
        header["validTo"] = to_text(end)
        schedule["duration"] = int((end - start).total_seconds())
    return Profile(_id(connector, 2), connector, header, schedule)


def _id(connector: int, slot: int) -> int:
    """Fixed, so that each profile replaces its predecessor and nothing ever has to be cleared."""
    return 10 * connector + slot


def _header(purpose: str, kind: str) -> Json:
    # Level 0 is the only one that every charger takes, and a TxProfile overrides a default at any level.
    return {"stackLevel": 0, "chargingProfilePurpose": purpose, "chargingProfileKind": kind}


def _schedule(limit_a: int) -> Json:
    return {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": limit_a}]}
