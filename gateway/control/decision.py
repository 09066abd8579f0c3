"""The output of one control cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from msgspec import Struct

from gateway.site.topology import ConnectorId
from gateway.values.alert import Alert
from gateway.values.battery import BatteryDecision
from gateway.values.limits import Command
from gateway.values.phases import Currents


class Cause(StrEnum):
    """Why a limit is what it is, where no capacity source is the reason."""

    NO_CAR = "no-car"
    CHARGER_MAXIMUM = "charger-maximum"
    CABLE_MAXIMUM = "cable-maximum"
    CAR_MAXIMUM = "car-maximum"
    CAR_IDLE = "car-idle"
    PROBING = "probing"
    TEST_STEP = "test-step"
    WAITING_TURN = "waiting-turn"
    MINIMUM_OFF_TIME = "minimum-off-time"
    WAITING_FOR_DECREASE = "waiting-for-decrease"
    DEADBAND = "deadband"
    OFFLINE = "offline"
    UNRESPONSIVE = "unresponsive"
    IGNORES_LIMIT = "ignores-limit"
    UNCONTROLLED = "uncontrolled"


class Reason(Struct, frozen=True, gc=False):
    name: str  # a `Cause`, or the name of the capacity source that binds
    circuit: str | None = None
    phase: int | None = None


@dataclass(frozen=True, slots=True)
class Report:
    """What a controller has to show of its state."""

    source: str
    subject: str
    state: str
    text: str
    values: Mapping[str, float | None]


class ConnectorDecision(Struct, frozen=True, gc=False):
    limit_a: int  # in force once `command` is accepted
    reason: Reason
    booked_a: Currents  # until the next cycle, whatever becomes of `command`
    planned_a: Currents  # once every decrease and increase has gone through
    command: Command | None = None
    wants_reading: bool = False  # one now could free current for another car


@dataclass(frozen=True, slots=True)
class CircuitDecision:
    other_load_a: Currents
    available_a: Currents  # for charging
    booked_a: Currents


@dataclass(frozen=True, slots=True)
class Decision:
    connectors: Mapping[ConnectorId, ConnectorDecision]
    circuits: Mapping[str, CircuitDecision]
    alerts: tuple[Alert, ...]
    unfinished: bool  # commands or increases are pending, so another cycle should follow soon
    batteries: Mapping[str, BatteryDecision]
    reports: tuple[Report, ...]
    look_again_s: float | None = None  # when a meter will show the cars' answer to the latest limits
