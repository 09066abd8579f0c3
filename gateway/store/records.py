"""What the store keeps. Field names are the column names."""

from dataclasses import dataclass
from datetime import datetime

from msgspec import Struct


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
