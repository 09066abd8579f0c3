"""What the store keeps. Field names are the column names."""

from dataclasses import dataclass
from datetime import datetime

from msgspec import Struct

# The end was inferred, so the charger's own stop may still come and correct it.
END_INFERRED = "Inferred"
UNPLACED = 0  # the connector of a session whose charger has not named one


class Session(Struct, frozen=True, gc=False):
    id: int  # 0 until stored
    charger: str
    connector: int
    transaction_id: str  # as the charger knows it; empty until stored, if we are to issue it
    start_key: str | None  # the same in every repeat of the start message
    id_tag: str | None
    started: datetime
    ended: datetime | None = None
    end_reason: str | None = None
    meter_start_wh: float | None = None
    baseline_wh: float | None = None  # the register at zero energy; moves when the register jumps
    energy_wh: float | None = None
    meter_jumped: bool = False
    verdict: str | None = None  # on its tag
    stop_key: str | None = None  # of a stop that named no session of ours
    need_energy_wh: float | None = None  # as declared
    need_departure: datetime | None = None
    quality: str | None = None  # its scores, as JSON
    cost: float | None = None  # at the prices of the hours in which it drew
    start_unseen: bool = False  # so `started` is only when we first heard of it
    start_unmeasured: bool = False  # so what it drew before its first reading is missing
    end_unmeasured: bool = False  # likewise after its last

    @property
    def unmeasured(self) -> list[str]:
        return ["start"] * self.start_unmeasured + ["end"] * self.end_unmeasured


class SavedConnector(Struct, frozen=True, gc=False):
    charger: str
    connector: int
    installed_fallback_a: int | None = None
    refused_fallback: bool = False
    limit_a: int | None = None  # the most that may be on offer; None without a car
    need_energy_wh: float | None = None
    need_departure: datetime | None = None
    need_source: str | None = None
    leftover_a: int | None = None  # a limit that may stand in the fallback's place
    steering: str | None = None  # the operator's, as JSON
    need_trip: str | None = None  # as JSON


class SavedCharger(Struct, frozen=True, gc=False):
    id: str
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    learned: str | None = None  # by its driver, in the driver's own words
    evidence: str | None = None  # as JSON
    state: str | None = None  # what it will not tell us again, as JSON


@dataclass(frozen=True, slots=True)
class Tag:
    id_tag: str
    name: str | None = None
    blocked: bool = False
    expires: datetime | None = None
    priority: int = 0
    energy_kwh: float | None = None  # the need of a driver who declares none
    stay_h: float | None = None
    parent: str | None = None  # tags with the same one may stop each other's sessions


class MeanSample(Struct, frozen=True, gc=False):
    """The means of one series over `span_s` from `at_s`, in Unix time."""

    span_s: int
    at_s: int
    series: str
    covered_s: float  # how much of the span was observed
    l1_a: float | None
    l2_a: float | None
    l3_a: float | None
    power_w: float | None
    limit_a: float | None


@dataclass(frozen=True, slots=True)
class Action:
    """Something that a person or another system did to the site."""

    time: datetime
    actor: str
    action: str
    subject: str
    detail: str


@dataclass(frozen=True, slots=True)
class StoredAlert:
    kind: str
    subject: str
    message: str
    started: datetime
    ended: datetime | None


@dataclass(frozen=True, slots=True)
class SecurityEvent:
    """`time` is when it reached us, and `charger_time` when the charger says that it happened."""

    charger: str
    time: datetime
    type: str
    detail: str | None
    charger_time: str | None
