"""What a scenario file may hold. docs/simulation.md describes every key."""

from typing import Annotated

from pydantic import Field

from gateway.site.energy import SeriesSource
from gateway.site.grid import Bounded
from gateway.site.section import Section
from gateway.site.words import Keyword, TimeZoneName
from gateway.tables.cells import DateOrder, DecimalMark
from simulators.devices.reporting import ReadingsKind
from simulators.studies.fast.placing import Fleet, Needs


class Column(Section):
    role: Keyword
    title: str


class SeriesEntry(SeriesSource):
    circuit: str | None = None
    shift_days: int = 0


class EarlyDepartures(Section):
    share: float = Field(ge=0, le=1, description="the share of the drivers, from 0 to 1")
    at: float = Field(gt=0, le=1, description="the share of the stay after which they leave")


class FeederEntry(Section):
    folder: str | None = None
    site_at: str | None = None
    reactive_power: bool = False
    tap_changer: bool = False


class LimitEntry(Bounded):
    start: str = Field(description="its date and time")
    hours: float = Field(gt=0, le=100_000)
    circuit: str | None = None


class Scenario(Section):
    sessions: str | None = None
    site: str | None = None
    fuses_a: tuple[Annotated[float, Field(ge=6, le=100_000)], ...] = Field((), max_length=50)
    policies: tuple[Keyword, ...] = Field((), max_length=50)
    learn: tuple[bool, ...] = Field((), max_length=2)
    needs: Needs | None = None
    readings: ReadingsKind | None = None
    fleet: Fleet = "four-types"
    step_s: int | None = Field(None, ge=1, le=900)
    seed: int = Field(0, ge=0)
    start: str | None = None
    days: float | None = Field(None, gt=0, le=3660)
    stations: tuple[str, ...] = ()
    target_share: float | None = Field(None, gt=0, le=1)
    early_departures: EarlyDepartures | None = None
    timezone: TimeZoneName | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    energy_unit: str | None = None
    columns: tuple[Column, ...] = ()
    load: tuple[SeriesEntry, ...] = ()
    pv: tuple[SeriesEntry, ...] = ()
    prices: SeriesEntry | None = None
    feeder: FeederEntry | None = None
    limits: tuple[LimitEntry, ...] = ()
