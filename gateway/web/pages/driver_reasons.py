"""Why a car charges as it does, for its driver, who knows no circuit and no phase."""

import math

from gateway.chargers.connector.ceilings import BACKEND_PROFILE, NOT_AUTHORIZED, STATION_LIMIT
from gateway.chargers.connector.steering import PAUSED
from gateway.control.decision import Cause
from gateway.language.text import Joined, Text

_ADJUSTING = Text("The power is being adjusted to your car.")
_NOT_SHARED: dict[str | None, str] = {
    **dict.fromkeys((Cause.PROBING, Cause.TEST_STEP, Cause.WAITING_FOR_DECREASE), _ADJUSTING),
    **dict.fromkeys((None, Cause.NO_CAR, Cause.UNRESPONSIVE, Cause.IGNORES_LIMIT, Cause.UNCONTROLLED), ""),
    **dict.fromkeys((BACKEND_PROFILE, STATION_LIMIT), Text("The operator has limited this charger.")),
    Cause.CHARGER_MAXIMUM: Text("That is all that this charger can give."),
    Cause.CABLE_MAXIMUM: Text("That is all that the cable can carry."),
    Cause.CAR_MAXIMUM: Text("That is all that your car takes."),
    **dict.fromkeys((Cause.CAR_IDLE, Cause.OFFLINE), ""),  # the page has notes of its own for these
    Cause.MINIMUM_OFF_TIME: Text("Charging rests for a moment after a pause."),
    PAUSED: Text("The operator has paused charging."),
    NOT_AUTHORIZED: Text("Your card was refused."),
    "solar": Text("Charging follows the sun."),
    "plan": Text("Charging follows the site's plan for cheap and solar power."),
    "voltage-droop": Text("Charging is slowed, because the grid is under strain."),
}


def for_the_driver(reason: str | None, cars: int, turn_in_s: float | None) -> str:
    if reason in _NOT_SHARED:
        return _NOT_SHARED[reason]
    shared = Text("The site can spare no more power right now.")
    if cars > 1:
        shared = Text("The site's power is shared among %(cars)s cars right now.", cars=cars)
    if reason != Cause.WAITING_TURN:
        return shared
    if turn_in_s is None:
        return Joined([shared, Text("Your car is waiting for its turn.")])
    return Joined(
        [shared, Text("Your turn comes in about %(minutes)s min.", minutes=math.ceil(turn_in_s / 60))]
    )
