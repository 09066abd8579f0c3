"""The terms in which a driver reports on a charger, whatever its protocol."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from gateway.values.phases import PartialCurrents

WHOLE_CHARGER = 0  # in place of a connector's number
FIRST_PLUG = 1
IN, OUT, NOTE = "<-", "->", "--"  # how a line of the message log begins


class Status(StrEnum):
    """The OCPP 1.6 names, which every charger driver maps to."""

    AVAILABLE = "Available"
    PREPARING = "Preparing"
    CHARGING = "Charging"
    SUSPENDED_EV = "SuspendedEV"
    SUSPENDED_EVSE = "SuspendedEVSE"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    UNAVAILABLE = "Unavailable"
    FAULTED = "Faulted"


CHARGING_STATUSES = frozenset({Status.CHARGING, Status.SUSPENDED_EV, Status.SUSPENDED_EVSE})


@dataclass(slots=True)
class Sample:
    """What a charger measured at one moment, on its own terminals. None is not measured."""

    taken_at: datetime  # on our calendar, as well as the driver can tell
    is_live: bool = True  # False if it may have waited in a queue
    current_a: PartialCurrents = (None, None, None)
    unlabelled_a: float | None = None  # a current without a phase: one phase's, their mean or their sum
    power_w: float | None = None
    energy_wh: float | None = None  # the import register
    voltage_v: PartialCurrents = (None, None, None)


@dataclass(frozen=True, slots=True)
class Identity:
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None


@dataclass(frozen=True, slots=True)
class Start:
    connector: int  # UNPLACED if the charger has not said
    at: datetime
    transaction_id: str | None = None  # None: we issue one
    key: str | None = None  # the same in every repeat of the message
    id_tag: str | None = None
    register_wh: float | None = None
    verdict: str | None = None
    is_replay: bool = False  # says the charger
    is_unseen: bool = False  # it was running already when we first heard of it


@dataclass(frozen=True, slots=True)
class Stop:
    transaction_id: str | None  # None: the charger gave a placeholder
    at: datetime
    is_live: bool
    register_wh: float | None = None
    reason: str | None = None
    start_wh: float | None = None  # some chargers give the first reading only at the end
    key: str | None = None  # the same in every repeat of the message
    id_tag: str | None = None


@dataclass(frozen=True, slots=True)
class StationLimit:
    """A limit that a charger has from another controller."""

    periods: tuple[tuple[float, float], ...]  # from when, in steady seconds, and the amps; in order
    ends_s: float

    def at(self, now_s: float) -> float | None:
        if now_s >= self.ends_s:
            return None
        return next((limit_a for from_s, limit_a in reversed(self.periods) if from_s <= now_s), None)
