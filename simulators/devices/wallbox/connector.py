"""One socket: its pilot, its meter and the transaction on it."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from simulators.devices.pilot import ControlPilot, PilotState
from simulators.devices.vehicle import Car
from simulators.devices.wallbox.faults import Faults

WAKE_UP_AFTER_S = 30.0
WAKE_UP_LASTS_S = 4.0


class Status(StrEnum):
    """The names are those of OCPP 1.6."""

    AVAILABLE = "Available"
    PREPARING = "Preparing"
    CHARGING = "Charging"
    SUSPENDED_EV = "SuspendedEV"
    SUSPENDED_EVSE = "SuspendedEVSE"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    FAULTED = "Faulted"
    UNAVAILABLE = "Unavailable"


@dataclass(frozen=True)
class Reservation:
    id: int
    id_tag: str
    parent: str | None
    expires: datetime


@dataclass(eq=False)
class Transaction:
    id_tag: str
    started_s: float
    meter_start_wh: int
    remote_start_id: int | None = None
    id: int | str | None = None  # in 1.6 the central system chooses it, so it comes late
    events: int = 0  # how many messages were made about it so far
    sampled_s: float = 0.0
    start_lost: bool = False
    reservation_id: int | None = None


class Connector:
    """Its values are as of the last `advance`. The car is there for the current that it draws;
    what the connector reports about it comes from the pilot and the meter alone."""

    def __init__(
        self, number: int, cable_a: float, phases: int, voltage_v: float, wakes_cars: bool, faults: Faults
    ) -> None:
        self.number = number
        self.phases = phases
        self.voltage_v = voltage_v
        self.pilot = ControlPilot(cable_a)
        self.meter_wh = 0.0
        self.time_s = -math.inf
        self.status = Status.AVAILABLE
        self.transaction: Transaction | None = None
        self.reservation: Reservation | None = None
        self.fault_code: str | None = None
        self._faults = faults
        self._car: Car | None = None
        self._has_finished = False
        self._wakes_cars = wakes_cars
        self._ignored_since_s: float | None = None

    @property
    def plugged(self) -> bool:
        return self.pilot.state is not PilotState.A

    @property
    def faulted(self) -> bool:
        return self.pilot.diode_fault or self.fault_code is not None

    def admits(self, id_tag: str, parent: str | None) -> bool:
        """Whether it is free of a reservation for somebody else. Tags are case-insensitive."""
        held = self.reservation
        if held is None or held.id_tag.upper() == id_tag.upper():
            return True
        return held.parent is not None and held.parent.upper() in (id_tag.upper(), (parent or "").upper())

    def plug(self, car: Car) -> None:
        car.plug_in(self.pilot, self.time_s, self.phases, self.voltage_v)
        self._car = car
        self._has_finished = False

    def unplug(self) -> None:
        if self._car:
            self._car.unplug()
        self._car = None

    def end_transaction(self) -> None:
        self.transaction = None
        self._has_finished = True
        self.pilot.offer(0)
        if self._car:
            self._car.lose_supply()

    def go_dark(self) -> None:
        """In place of `offer`, while the wallbox has no power. The dead pilot wakes a sleeping car."""
        self.pilot.offer(0)
        self.pilot.interruption = PilotState.E
        self.advance(self.time_s)
        self.pilot.interruption = self._ignored_since_s = self.reservation = None
        self._has_finished = False
        self.status = Status.UNAVAILABLE

    def advance(self, to_s: float) -> None:
        self.time_s = to_s
        if self._car:
            self.meter_wh += self._car.advance(to_s)

    def current_a(self) -> tuple[float, float, float]:
        """On the wallbox's own terminals."""
        return self._car.current_a() if self._car else (0.0, 0.0, 0.0)

    def offer(self, current_a: float) -> None:
        """Put an offer on the pilot, and set `status` by the car's answer."""
        self.pilot.offer(0 if self.faulted else current_a)
        if self.faulted and self._car:
            self._car.lose_supply()
        self.pilot.interruption = None
        self.advance(self.time_s)
        self.status = self._read_status()
        if not (self._wakes_cars and self.status is Status.SUSPENDED_EV):
            self._ignored_since_s = None
        elif self._ignored_since_s is None:
            self._ignored_since_s = self.time_s
        begin_s, end_s = self._wake_up_s()
        if begin_s <= self.time_s < end_s:
            self.pilot.interruption = PilotState.F

    def next_change_s(self) -> float:
        """When `offer` is next due, even if the offer stays the same."""
        car_s = self._car.next_change_s() if self._car else math.inf
        return min([car_s, *(at_s for at_s in self._wake_up_s() if at_s > self.time_s)])

    def _wake_up_s(self) -> tuple[float, float]:
        """The begin and end of the one pilot interruption that a car gets for ignoring an offer."""
        if self._ignored_since_s is None:
            return (math.inf, math.inf)
        begin_s = self._ignored_since_s + WAKE_UP_AFTER_S
        return (begin_s, begin_s + WAKE_UP_LASTS_S)

    def _read_status(self) -> Status:
        if self.faulted:
            return Status.FAULTED
        if self.reservation:
            return Status.RESERVED
        if not self.plugged:
            return Status.AVAILABLE
        if self.transaction is None:
            return Status.FINISHING if self._has_finished else Status.PREPARING
        if not self.pilot.limit_a:
            return Status.SUSPENDED_EVSE
        says_charging = self.pilot.state.asks_for_power or self._faults.stays_charging
        return Status.CHARGING if says_charging else Status.SUSPENDED_EV
