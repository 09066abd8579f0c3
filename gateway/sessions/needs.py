"""A need as a driver or another system declares it: energy, a distance or a trip."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from gateway.errors import FormError
from gateway.language.text import Text
from gateway.planning.trips import trip_of
from gateway.site.model import SiteFile
from gateway.values.need import LONGEST_STAY, DeclaredNeed, Trip

TRIP_MARGIN = 1.02


class NeedRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    departure: datetime = Field(description="ISO 8601; without an offset, in the site's time zone")
    energy_kwh: float | None = Field(None, ge=0, le=100_000, description="for the whole session")
    distance_km: float | None = Field(
        None, ge=0, le=5000, description="the range to add, instead of energy_kwh"
    )
    trip_km: float | None = Field(
        None, gt=0, le=5000, description="the next drive; needs battery_kwh and soc_percent"
    )
    battery_kwh: float | None = Field(None, ge=1, le=2000)
    soc_percent: float | None = Field(None, ge=0, le=100, description="at present")
    kwh_per_100km: float | None = Field(None, ge=5, le=300)
    fast_charge_kw: float | None = Field(None, ge=1, le=2000)
    detour_min: float | None = Field(None, ge=0, le=600, description="for a stop at a fast charger")

    def declared(self, now: datetime, file: SiteFile, delivered_wh: float = 0.0) -> DeclaredNeed:
        """Raises `InputError`."""
        departure = self.departure.replace(tzinfo=self.departure.tzinfo or ZoneInfo(file.timezone))
        if not now < departure < now + LONGEST_STAY:
            local = now.astimezone(ZoneInfo(file.timezone)).isoformat(" ", "minutes")
            raise FormError(
                f"departure: must be after {local}, and within a year of it.",
                Text("Enter a time of departure that is in the future, and within a year."),
            )
        trip, amounts = self._trip(file, delivered_wh), (self.energy_kwh, self.distance_km)
        if None not in amounts or (amounts == (None, None) and not trip):
            raise FormError(
                "energy_kwh: give either this or distance_km, or a trip.",
                Text("Enter either the energy or the distance you need."),
            )
        energy_wh = 1000 * (
            self.energy_kwh
            or (self.distance_km or 0.0) * (self.kwh_per_100km or file.control.kwh_per_100km) / 100
        )
        if trip:
            room_wh = (trip.battery_wh - trip.initial_wh) / trip.efficiency
            energy_wh = max(
                energy_wh, min(TRIP_MARGIN * (trip.trip_wh - trip.initial_wh) / trip.efficiency, room_wh)
            )
        return DeclaredNeed(energy_wh, departure.astimezone(UTC), trip=trip)

    def _trip(self, file: SiteFile, delivered_wh: float) -> Trip | None:
        if (self.trip_km, self.battery_kwh, self.soc_percent, self.fast_charge_kw, self.detour_min) == (
            None,
        ) * 5:
            return None
        if self.trip_km is None or self.battery_kwh is None or self.soc_percent is None:
            raise FormError(
                "trip_km: a trip needs trip_km, battery_kwh and soc_percent. Give all three.",
                Text("For a trip, enter its length, the battery's size and how full it is."),
            )
        initial_kwh = (
            self.battery_kwh * self.soc_percent / 100 - file.control.trips.efficiency * delivered_wh / 1000
        )
        return trip_of(
            file.control,
            self.trip_km,
            self.battery_kwh,
            initial_kwh,
            self.kwh_per_100km,
            self.fast_charge_kw,
            self.detour_min,
        )
