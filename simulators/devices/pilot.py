"""The control pilot of IEC 61851-1: all that a wallbox and a car can tell each other."""

from enum import Enum
from functools import lru_cache

MIN_CURRENT_A = 6.0
MAX_CURRENT_A = 80.0
NO_PWM_PERCENT = 100.0
CABLE_A_BY_PROXIMITY_OHM = {1500: 13, 680: 20, 220: 32, 100: 63}


class PilotState(Enum):
    """The value is the pilot's peak voltage."""

    A = 12  # no car
    B = 9  # a car that asks for nothing
    C = 6  # a car that asks for power
    D = 3  # the same, and for ventilation
    E = 0  # the pilot is dead or shorted
    F = -12  # the wallbox is unavailable

    @property
    def voltage_v(self) -> int:
        return self.value

    @property
    def asks_for_power(self) -> bool:
        return self in (PilotState.C, PilotState.D)


@lru_cache(maxsize=256)
def duty_to_current_a(duty_percent: float) -> float:
    """The current per phase that a duty cycle allows. 3 to 7 % asks for ISO 15118 and allows none."""
    if duty_percent < 8 or duty_percent > 97:
        return 0.0
    if duty_percent < 10:
        return MIN_CURRENT_A
    if duty_percent <= 85:
        return round(duty_percent * 0.6, 3)
    return min(round((duty_percent - 64) * 2.5, 3), MAX_CURRENT_A)


def current_to_duty_percent(current_a: float) -> float:
    """The duty cycle that offers the most, to a milliampere, without offering more than `current_a`."""
    if current_a < MIN_CURRENT_A:
        return NO_PWM_PERCENT
    offer_a = round(min(current_a, MAX_CURRENT_A), 3)
    if offer_a > current_a:
        offer_a -= 0.001
    # The two formulas do not meet: no duty cycle stands for more than 51 A and up to 52.5 A.
    if offer_a < 52.501:
        return min(max(offer_a / 0.6, 10.0), 85.0)
    return offer_a / 2.5 + 64


def cable_limit_a(proximity_ohm: float) -> int:
    """The rating coded by the resistor in a plug, or 0 if it is not within 10 % of any code."""
    for nominal_ohm, rating_a in CABLE_A_BY_PROXIMITY_OHM.items():
        if abs(proximity_ohm - nominal_ohm) <= 0.1 * nominal_ohm:
            return rating_a
    return 0


def proximity_ohm(cable_a: float) -> int:
    """The resistor in the plug of a cable. Raises ValueError for a rating that has no code."""
    for nominal_ohm, rating_a in CABLE_A_BY_PROXIMITY_OHM.items():
        if rating_a == cable_a:
            return nominal_ohm
    raise ValueError(f"A cable is rated 13, 20, 32 or 63 A, not {cable_a} A")


class ControlPilot:
    """The wallbox calls `offer` and sets `interruption`; the car sets `car_state`."""

    def __init__(self, cable_a: float = 32) -> None:
        self.cable_a = cable_limit_a(proximity_ohm(cable_a))
        self.duty_percent = NO_PWM_PERCENT
        self.interruption: PilotState | None = None  # E or F, which hide the car's own state
        self.car_state = PilotState.A
        self.diode_fault = False  # the negative half of the signal is loaded too, so it may not be a car

    def offer(self, current_a: float) -> None:
        self.duty_percent = current_to_duty_percent(min(current_a, self.cable_a))

    @property
    def state(self) -> PilotState:
        return self.interruption or self.car_state

    @property
    def limit_a(self) -> float:
        """What a car makes of the duty cycle and the cable."""
        if self.interruption:
            return 0.0
        return min(duty_to_current_a(self.duty_percent), self.cable_a)


class DigitalLink(ControlPilot):
    """As at a fast charger, where the limit is a message and knows no duty cycle or cable code."""

    _offer_a = 0.0

    def offer(self, current_a: float) -> None:
        self._offer_a = current_a

    @property
    def limit_a(self) -> float:
        return self._offer_a
