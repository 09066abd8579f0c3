"""The site file's keys for prices, forecasts and plans."""

from typing import Literal

from pydantic import Field

from gateway.site.grid import Weekly
from gateway.site.section import Section
from gateway.site.words import TimeZoneName

SeriesKind = Literal["price", "feed_in", "load", "pv"]
SERIES_KINDS: tuple[SeriesKind, ...] = ("price", "feed_in", "load", "pv")
MAX_PRICE = 100_000


class PricePeriod(Weekly):
    price: float = Field(ge=-MAX_PRICE, le=MAX_PRICE, description="per kWh")


class Tariff(Section):
    currency: str = Field("EUR", min_length=1, max_length=8)
    price: float | None = Field(None, ge=-MAX_PRICE, le=MAX_PRICE)
    periods: tuple[PricePeriod, ...] = Field((), max_length=200)
    surcharge: float = Field(0, ge=-MAX_PRICE, le=MAX_PRICE)
    tax_percent: float = Field(0, ge=0, le=200)
    feed_in: float = Field(0, ge=-MAX_PRICE, le=MAX_PRICE)
    demand_charge: float = Field(0, ge=0, le=100 * MAX_PRICE)


class SeriesSource(Section):
    file: str = Field(description="a CSV or XLSX file with a column of times")
    column: str | None = None
    unit: str | None = None
    scale: float = 1
    timezone: TimeZoneName | None = None
    stamps: Literal["start", "end"] | None = None


class SeriesFiles(Section):
    price: SeriesSource | None = None
    feed_in: SeriesSource | None = None
    load: SeriesSource | None = None
    pv: SeriesSource | None = None

    def named(self) -> dict[SeriesKind, SeriesSource]:
        return {kind: source for kind in SERIES_KINDS if (source := getattr(self, kind))}


class EnergyPlanSettings(Section):
    enabled: bool = False
    horizon_h: int = Field(24, ge=1, le=72)
    spare_percent: float = Field(20, ge=0, le=90)
    finish_early_min: float = Field(30, ge=0, le=1440)
    export_limit_kw: float | None = Field(None, ge=0, le=100_000)


class TripSettings(Section):
    """The defaults for the road are those of Fridgen et al. (2021)."""

    guaranteed_kwh: float = Field(0, ge=0, le=1000)
    efficiency: float = Field(0.9, ge=0.5, le=1)
    speed_kmh: float = Field(60, ge=5, le=250)
    fast_charge_kw: float = Field(50, ge=1, le=2000)
    detour_min: float = Field(10, ge=0, le=600)
