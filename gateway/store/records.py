"""What the store keeps. Field names are the column names."""

from dataclasses import dataclass
from datetime import datetime

# The end was inferred, so the charger's own stop may still come and correct it.
END_INFERRED = "Inferred"
UNPLACED = 0  # the connector of a session whose charger has not named one


@dataclass(frozen=True, slots=True)
class Session:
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


@dataclass(frozen=True, slots=True)
class SavedConnector:
    charger: str
    connector: int
    installed_fallback_a: int | None = None
    refused_fallback: bool = False
    limit_a: int | None = None  # the most that may be on offer; None without a car
    need_energy_wh: float | None = None
    need_departure: datetime | None = None
