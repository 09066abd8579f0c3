"""The reason for a limit, in plain words."""

import math

from gateway.chargers.access.reception import Reception
from gateway.chargers.connector.ceilings import BACKEND_PROFILE, NOT_AUTHORIZED, STATION_LIMIT
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.steering import PAUSED
from gateway.control.ceilings import FUSE
from gateway.control.decision import Cause, Reason
from gateway.language.text import Text, marked
from gateway.ports.reports import CHARGING_STATUSES, Status
from gateway.site.devices import PHASE_NAMES
from gateway.values.tag import Verdict

CARD_REFUSED, WAITING_FOR_START = "card-refused", "waiting-for-start"

_WORDS: dict[str, str] = {
    FUSE: marked("its share of %(place)s"),
    "power-limit": marked("its share of the power limit on %(place)s"),
    "demand-limit": marked("its share of the 15-minute demand on %(place)s"),
    "imbalance": marked("keeping the phases of %(place)s in balance"),
    "tcp": marked("its share of what the grid can take at %(place)s"),
    "voltage-droop": marked("slowed because the voltage is low"),
    "contention": marked("what it has won in contention with the other cars"),
    "schedule": marked("its share of the limit on %(place)s at this hour"),
    "solar": marked("following the solar surplus"),
    "pool": marked("its share of what the pool grants this site"),
    "plan": marked("following the energy plan"),
    "operator": marked("its share of the operator's limit on %(place)s"),
    Cause.NO_CAR: marked("no car"),
    Cause.CHARGER_MAXIMUM: marked("the charger's maximum"),
    Cause.CABLE_MAXIMUM: marked("the cable's maximum"),
    Cause.CAR_MAXIMUM: marked("the car takes no more"),
    Cause.CAR_IDLE: marked("the car takes no current"),
    Cause.PROBING: marked("trying if the car takes more"),
    Cause.TEST_STEP: marked("a short test, to see which phases the car uses and how much it draws"),
    Cause.WAITING_TURN: marked("waiting: %(place)s is full"),
    Cause.MINIMUM_OFF_TIME: marked("resting after a pause"),
    Cause.WAITING_FOR_DECREASE: marked("waiting for others to slow down"),
    Cause.DEADBAND: marked("holding steady"),
    Cause.OFFLINE: marked("charger unreachable"),
    Cause.UNRESPONSIVE: marked("charger does not take limits"),
    Cause.IGNORES_LIMIT: marked("draws more than its limit"),
    Cause.UNCONTROLLED: marked("uncontrolled; served first"),
    PAUSED: marked("paused by the operator"),
    NOT_AUTHORIZED: marked("the card was refused"),
    BACKEND_PROFILE: marked("limited by the billing backend"),
    STATION_LIMIT: marked("limited by another controller at the charger"),
}
_CARD_REFUSED: dict[str | None, str] = {
    Verdict.UNKNOWN: Text("the card was refused, because it is not known here"),
    Verdict.BLOCKED: Text("the card was refused, because it is blocked"),
    Verdict.EXPIRED: Text("the card was refused, because it has expired"),
    Verdict.CHARGING_ELSEWHERE: Text("the card was refused, because it is charging another car"),
    Verdict.NOT_HERE: Text("the card was refused, because it is not for this charger"),
    Verdict.BUDGET_USED: Text("the card was refused, because this month's budget is used up"),
}
_WITHOUT_A_SESSION: dict[Status | None, str] = {
    **{own: Text("plugged in; no session is running") for own in (Status.PREPARING, *CHARGING_STATUSES)},
    Status.FINISHING: Text("charging has ended; the car is still plugged in"),
    Status.RESERVED: Text("reserved for a card"),
    Status.UNAVAILABLE: Text("out of service"),
    Status.FAULTED: Text("the charger reports a fault"),
    None: Text("the charger has not reported its state yet"),
}
_WITH_A_CAR = frozenset({Status.PREPARING, Status.FINISHING, *CHARGING_STATUSES})


def has_car(live: LiveConnector) -> bool:
    """Also before a session starts and after it ends, when control sees none."""
    return live.limit is not None or live.status in _WITH_A_CAR


def why_nothing_runs(reception: Reception, number: int) -> tuple[str, str] | None:
    """A reason and its words, for what control does not see: a car or a card that has no session."""
    if refusal := reception.refusal(number):
        return CARD_REFUSED, _CARD_REFUSED[refusal.verdict]
    if reception.arrivals.is_waiting(number):
        return WAITING_FOR_START, Text("plugged in; waiting for a card or a remote start")
    return None


def why_held_at_zero(live: LiveConnector) -> str:
    """For a charger that goes on although its card was refused."""
    return _CARD_REFUSED.get(live.session.verdict if live.session else None, Text("the card was refused"))


def without_a_session(status: Status | None, *, is_online: bool) -> str:
    """Control's "no car" only means that it has none to serve."""
    if not is_online:
        return in_words(Reason(Cause.OFFLINE))
    return _WITHOUT_A_SESSION.get(status) or in_words(Reason(Cause.NO_CAR))


def in_words(reason: Reason, turn_in_s: float | None = None) -> str:
    phase = "" if reason.phase is None else f" {PHASE_NAMES[reason.phase]}"
    place = Text("%(circuit)s%(phase)s", circuit=reason.circuit, phase=phase)
    template = _WORDS.get(reason.name, marked("limited by %(source)s on %(place)s"))
    words = Text(template, source=reason.name, place=place)
    if turn_in_s is None:
        return words
    return Text(
        "%(reason)s, next turn in about %(minutes)s min", reason=words, minutes=math.ceil(turn_in_s / 60)
    )
