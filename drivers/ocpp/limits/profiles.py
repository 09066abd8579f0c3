"""Charging profiles, in terms that both versions share. Limits here are in the shape's unit."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from drivers.ocpp.limits.shapes import Shape
from drivers.ocpp.readings.charger_clock import to_text
from drivers.ocpp.transport.frames import Json
from gateway.site.quirks import Kind, Purpose
from gateway.values.limits import Command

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
    lowest_offset_s: float  # less, while it is suspected of having been set back
    session_age_s: float | None  # None if we did not see it start


@dataclass(frozen=True, slots=True)
class Ending:
    """How a live limit is made to end."""

    fallback: int
    carries_fallback: bool  # as a second period, for want of a default beneath it that can be relied on
    states_valid_to: bool


def profile_id(connector: int, purpose: Purpose) -> int:
    """Fixed, so that each profile replaces its predecessor. The default for all connectors has the first one's."""
    return 10 * (connector or 1) + (2 if purpose == "transaction" else 1)


def overlay_id(connector: int) -> int:
    return 10 * connector + 3


def as_overlay(profile: Profile, shape: Shape, connectors: int) -> Profile:
    """A live default, moved to a place of its own above all the fallbacks."""
    level = profile.header["stackLevel"] + (connectors if shape.has_level_each else 1)
    return replace(profile, id=overlay_id(profile.connector), header={**profile.header, "stackLevel": level})


def fallback_profile(connector: int, shape: Shape, limit: int) -> Profile:
    """Connector 0 stands for all."""
    start = {"startSchedule": to_text(LONG_AGO)} if shape.fallback_kind == "absolute" else {}
    purpose: Purpose = "station" if shape.purpose == "station" else "default"
    return _profile(connector, shape, purpose, shape.fallback_kind, {}, start, [(0, limit)])


def live_profile(
    connector: int, shape: Shape, command: Command, limit: int, ending: Ending, timing: Timing
) -> Profile:
    kind = shape.kind
    if timing.session_age_s is None and (ending.carries_fallback or not ending.states_valid_to):
        kind = "absolute"  # nothing else could say when it ends
    start, end = _window(command, ending, timing)
    header: Json = {}
    schedule: Json = {"startSchedule": to_text(start)} if kind == "absolute" else {}
    periods = [(0, limit)]
    if command.valid_for_s is not None and shape.expires:
        lasts_s: int | None = int((end - start).total_seconds())
        if kind == "relative":  # counted from the session's start, not from receipt
            age_s = timing.session_age_s
            lasts_s = None if age_s is None else int(age_s) + command.valid_for_s
        if ending.carries_fallback and lasts_s is not None:
            periods.append((lasts_s, ending.fallback))
        else:
            # Stated twice where that is possible, since a charger may honour only one of the two.
            header |= {"validTo": to_text(end)} if ending.states_valid_to else {}
            schedule |= {} if lasts_s is None else {"duration": lasts_s}
    return _profile(connector, shape, shape.purpose, kind, header, schedule, periods)


def _window(command: Command, ending: Ending, timing: Timing) -> tuple[datetime, datetime]:
    """When a limit begins and ends on the charger's clock, which may be wrong in ways that we have not seen.

    A hold spans every time that the clock may show. A lease spans only its own length, at the earliest of them:
    on any other clock it is then not in force, and the fallback is.
    """
    now = timing.now.replace(microsecond=0)
    earliest_s, latest_s = timing.lowest_offset_s, timing.lowest_offset_s
    if command.is_hold:
        latest_s = max(timing.clock_offset_s, 0.0)
    if command.is_hold or command.valid_for_s is None or ending.carries_fallback:
        earliest_s = min(earliest_s, 0.0)
    start = now + timedelta(seconds=round(earliest_s)) - BACKDATE
    return start, now + timedelta(seconds=round(latest_s) + (command.valid_for_s or 0))


def _profile(
    connector: int,
    shape: Shape,
    purpose: Purpose,
    kind: Kind,
    header: Json,
    schedule: Json,
    periods: list[tuple[int, int]],
) -> Profile:
    is_stacked = purpose == "default" and shape.has_level_each
    return Profile(
        profile_id(connector, purpose),
        0 if purpose == "station" else connector,
        {
            "stackLevel": shape.stack_level + (max(connector - 1, 0) if is_stacked else 0),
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
