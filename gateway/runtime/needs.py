"""What a car needs by when, and on whose word."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from gateway.control.need import Need
from gateway.errors import InputError
from gateway.site.model import SiteFile

LONGEST_STAY = timedelta(days=366)


class NeedSource(StrEnum):
    """The most trusted first."""

    DRIVER = "driver"
    CAR = "car"
    TAG = "tag"
    HISTORY = "history"

    @property
    def is_stated(self) -> bool:
        """For this very visit."""
        return self in (NeedSource.DRIVER, NeedSource.CAR)

    def outranks(self, other: "NeedSource") -> bool:
        order = list(NeedSource)
        return order.index(self) < order.index(other)


@dataclass(frozen=True, slots=True)
class DeclaredNeed:
    energy_wh: float  # for the whole session
    departure: datetime
    source: NeedSource = NeedSource.DRIVER

    def for_control(self, now_s: float, now: datetime) -> Need:
        departure_s = now_s + (self.departure - now).total_seconds()
        return Need(self.energy_wh, departure_s, is_predicted=self.source is NeedSource.HISTORY)


class NeedRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    departure: datetime = Field(description="ISO 8601; without an offset, in the site's time zone")
    energy_kwh: float | None = Field(None, ge=0, le=100_000, description="for the whole session")
    distance_km: float | None = Field(
        None, ge=0, le=5000, description="the range to add, instead of energy_kwh"
    )

    def declared(self, now: datetime, file: SiteFile) -> DeclaredNeed:
        """Raises `InputError`."""
        departure = self.departure.replace(tzinfo=self.departure.tzinfo or ZoneInfo(file.timezone))
        if not now < departure < now + LONGEST_STAY:
            local = now.astimezone(ZoneInfo(file.timezone)).isoformat(" ", "minutes")
            raise InputError(f"departure: must be after {local}, and within a year of it.")
        if (self.energy_kwh is None) == (self.distance_km is None):
            raise InputError("energy_kwh: give either this or distance_km.")
        energy_kwh = self.energy_kwh or (self.distance_km or 0.0) * file.control.kwh_per_100km / 100
        return DeclaredNeed(energy_kwh * 1000, departure.astimezone(UTC))
