"""The reason for a limit, in plain words."""

import math

from gateway.chargers.access.arrivals import Arrivals
from gateway.chargers.connector.ceilings import BACKEND_PROFILE, NOT_AUTHORIZED, STATION_LIMIT
from gateway.chargers.connector.steering import PAUSED
from gateway.control.ceilings import FUSE
from gateway.control.decision import Cause, Reason
from gateway.site.devices import PHASE_NAMES
from gateway.values.tag import Verdict

_WORDS: dict[str, str] = {
    FUSE: "its share of {place}",
    "power-limit": "its share of the power limit on {place}",
    "demand-limit": "its share of the 15-minute demand on {place}",
    "imbalance": "keeping the phases of {place} in balance",
    "tcp": "its share of what the grid can take at {place}",
    "voltage-droop": "slowed because the voltage is low",
    "contention": "what it has won in contention with the other cars",
    "schedule": "its share of the limit on {place} at this hour",
    "solar": "following the solar surplus",
    "pool": "its share of what the pool grants this site",
    "plan": "following the energy plan",
    Cause.NO_CAR: "no car; the fallback applies",
    Cause.CHARGER_MAXIMUM: "the charger's maximum",
    Cause.CABLE_MAXIMUM: "the cable's maximum",
    Cause.CAR_MAXIMUM: "the car takes no more",
    Cause.CAR_IDLE: "the car takes no current",
    Cause.PROBING: "trying if the car takes more",
    Cause.TEST_STEP: "a short test, to see which phases the car uses and how much it draws",
    Cause.WAITING_TURN: "waiting: {place} is full",
    Cause.MINIMUM_OFF_TIME: "resting after a pause",
    Cause.WAITING_FOR_DECREASE: "waiting for others to slow down",
    Cause.DEADBAND: "holding steady",
    Cause.OFFLINE: "charger unreachable",
    Cause.UNRESPONSIVE: "charger does not take limits",
    Cause.IGNORES_LIMIT: "draws more than its limit",
    Cause.UNCONTROLLED: "uncontrolled; served first",
    PAUSED: "paused by the operator",
    NOT_AUTHORIZED: "the tag was refused",
    BACKEND_PROFILE: "limited by the billing backend",
    STATION_LIMIT: "limited by another controller at the charger",
}
_REFUSED_BECAUSE = {
    Verdict.UNKNOWN: "it is not known here",
    Verdict.BLOCKED: "it is blocked",
    Verdict.EXPIRED: "it has expired",
    Verdict.CHARGING_ELSEWHERE: "it is charging another car",
}


def why_nothing_runs(arrivals: Arrivals, number: int) -> tuple[str, str] | None:
    """A reason and its words, for what control does not see: a car or a card that has no session."""
    if refusal := arrivals.refusal(number):
        return "card-refused", f"the card was refused, because {_REFUSED_BECAUSE[refusal]}"
    if arrivals.is_waiting(number):
        return "waiting-for-start", "plugged in; waiting for a card or a remote start"
    return None


def in_words(reason: Reason, turn_in_s: float | None = None) -> str:
    place = reason.circuit if reason.phase is None else f"{reason.circuit} {PHASE_NAMES[reason.phase]}"
    words = _WORDS.get(reason.name, "limited by {name} on {place}").format(name=reason.name, place=place)
    return words if turn_in_s is None else f"{words}, next turn in about {math.ceil(turn_in_s / 60)} min"
