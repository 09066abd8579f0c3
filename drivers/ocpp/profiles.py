"""Charging profiles, in terms that both versions share. Limits here are in the shape's unit."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from drivers.ocpp.charger_clock import to_text
from drivers.ocpp.frames import Json
from drivers.ocpp.shapes import Shape
from gateway.control.limits import Command
from gateway.site.quirks import Kind, Purpose

BACKDATE = timedelta(minutes=1)  # a schedule that starts in the charger's future limits nothing
LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
STATION_MAXIMUM = "ChargePointMaxProfile"
PURPOSES = {"transaction": "TxProfile", "default": "TxDefaultProfile", "station": STATION_MAXIMUM}


@dataclass(frozen=True, slots=True)
class Profile:
    id: int
    connector: int
    header: Json  # the profile's own fields, without its id
    schedule: Json


@dataclass(frozen=True, slots=True)
class Timing:
    now: datetime
    clock_offset_s: float  # how far the charger's clock is ahead; it may synchronise at any moment
    session_age_s: float
    lowest_offset_s: float  # 0 or less


def profile_id(connector: int, purpose: Purpose) -> int:
    """Fixed, so that each profile replaces its predecessor."""
    return 10 * connector + (2 if purpose == "transaction" else 1)


def fallback_profile(connector: int, shape: Shape, limit: int) -> Profile:
    start = {"startSchedule": to_text(LONG_AGO)} if shape.fallback_kind == "absolute" else {}
    purpose: Purpose = "station" if shape.purpose == "station" else "default"
    return _profile(connector, shape, purpose, shape.fallback_kind, {}, start, [(0, limit)])


def live_profile(
    connector: int, shape: Shape, command: Command, limit: int, fallback: int, timing: Timing
) -> Profile:
    now = timing.now.replace(microsecond=0)
    offset = timedelta(seconds=round(timing.clock_offset_s))
    start = now + timedelta(seconds=round(timing.lowest_offset_s)) - BACKDATE
    header: Json = {}
    schedule: Json = {"startSchedule": to_text(start)} if shape.kind == "absolute" else {}
    periods = [(0, limit)]
    if command.valid_for_s is not None and shape.expires:
        end = now + (max(offset, timedelta()) if command.is_hold else offset)
        end += timedelta(seconds=command.valid_for_s)
        lasts_s = int((end - start).total_seconds())
        if shape.kind == "relative":  # counted from the session's start, not from receipt
            lasts_s = int(timing.session_age_s) + command.valid_for_s
        if shape.purpose == "transaction":
            # Stated twice, since a charger may honour only one of the two.
            header["validTo"], schedule["duration"] = to_text(end), lasts_s
        else:
            periods.append((lasts_s, fallback))  # this profile takes the fallback's place
    return _profile(connector, shape, shape.purpose, shape.kind, header, schedule, periods)


def _profile(
    connector: int,
    shape: Shape,
    purpose: Purpose,
    kind: Kind,
    header: Json,
    schedule: Json,
    periods: list[tuple[int, int]],
) -> Profile:
    return Profile(
        profile_id(connector, purpose),
        0 if purpose == "station" else connector,
        {
            "stackLevel": shape.stack_level,
            "chargingProfilePurpose": PURPOSES[purpose],
            "chargingProfileKind": kind.title(),
            **header,
        },
        {
            **schedule,
            "chargingRateUnit": shape.unit,
            "chargingSchedulePeriod": [{"startPeriod": from_s, "limit": limit} for from_s, limit in periods],
        },
    )
