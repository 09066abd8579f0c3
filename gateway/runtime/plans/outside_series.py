"""Prices and forecasts from outside: from files, and over those, what the API or MQTT has sent."""

import asyncio
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.part import Part
from gateway.planning.inputs.prices import Prices
from gateway.planning.inputs.quarters import QUARTER_S, Quarters, in_quarters, quarter_at
from gateway.planning.inputs.series import Series
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.journal import Journal
from gateway.site.energy import MAX_PRICE, SERIES_KINDS, SeriesKind, SeriesSource
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.tables.hints import Hints
from gateway.tables.series import read_source
from gateway.values.alert import Alert

KEPT_BACK_S, KEPT_AHEAD_S = 8 * 86_400, 400 * 86_400
MOST_VALUES = 5000
MAX_WATTS = 1e9
LOOK_EVERY_S = 60.0


class SeriesRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    start: datetime = Field(description="ISO 8601; without an offset, in the site's time zone")
    step_s: int = Field(3600, ge=60, le=86_400)
    values: list[Annotated[float, Field(ge=-MAX_WATTS, le=MAX_WATTS)] | None] = Field(
        min_length=1, max_length=MOST_VALUES, description="prices per kWh, or watts; null leaves a gap"
    )

    def series(self, timezone: str) -> Series:
        start_s = self.start.replace(tzinfo=self.start.tzinfo or ZoneInfo(timezone)).timestamp()
        known = {start_s + n * self.step_s: value for n, value in enumerate(self.values) if value is not None}
        return Series(tuple(known), tuple(known.values()), self.step_s)


class OutsideSeries(Part):
    def __init__(
        self, site: LiveSite, journal: Journal, database: Database, clock: Clock, wake: Callable[[], None]
    ) -> None:
        self.values: dict[SeriesKind, Quarters] = {}  # replaced whole, never changed
        self.version = 0
        self._site = site
        self._journal = journal
        self._clock = clock
        self._wake = wake
        self._sent: dict[SeriesKind, Quarters] = {}
        self._read: dict[SeriesKind, Quarters] = {}
        self._read_from: dict[SeriesKind, object] = {}
        self._errors: dict[SeriesKind, str] = {}
        self._notes = {kind: Note(database, f"series/{kind}") for kind in SERIES_KINDS}

    @property
    def prices(self) -> Prices | None:
        """None if the site knows no price at all."""
        file = self._site.in_force.file
        return (
            Prices(file, self.values) if file.tariff.price is not None or self.values.get("price") else None
        )

    async def restore(self) -> None:
        for kind, note in self._notes.items():
            self._sent[kind] = dict(await note.load() or [])
        self._merge()

    async def run(self) -> None:
        while True:
            await self.read_files()
            await asyncio.sleep(LOOK_EVERY_S)

    async def put(self, actor: str, kind: SeriesKind, series: Series) -> int:
        """It replaces what was sent before for the same times. Returns how many quarters. Raises `InputError`."""
        now_s = self._clock.utc_now().timestamp()
        if not (new := self._checked(kind, series)):
            raise InputError("start: no value lies between a week ago and a year from now. Check the dates.")
        kept = {
            q: value for q, value in self._sent.get(kind, {}).items() if q * QUARTER_S > now_s - KEPT_BACK_S
        }
        if any(kept.get(quarter) != value for quarter, value in new.items()):
            await self._keep(kind, kept | new)
            self._journal.record(actor, "series", kind, f"{len(new) / 4:g} hours")
        return len(new)

    async def clear(self, actor: str, kind: SeriesKind) -> None:
        await self._keep(kind, {})
        self._journal.record(actor, "clear-series", kind)

    async def read_files(self) -> None:
        """Those that have changed. What one held stands until it can be read again."""
        site = self._site.in_force
        sources = site.file.series.named()
        for kind in self._read_from.keys() - sources.keys():
            for held in (self._read, self._read_from, self._errors):
                held.pop(kind, None)
            self._merge()
        for kind, source in sources.items():
            state = (
                source,
                _changed_at(site.directory / source.file),
                quarter_at(self._clock.utc_now().timestamp()) // 2880,
            )
            if self._read_from.get(kind) != state:
                self._read_from[kind] = state
                try:
                    self._read[kind] = await asyncio.to_thread(
                        self._from_file, kind, source, self._window_s()
                    )
                    self._errors.pop(kind, None)
                    self._merge()
                except InputError as error:
                    self._errors[kind] = str(error)

    def alerts(self) -> Iterator[Alert]:
        for kind, error in self._errors.items():
            yield Alert(
                "series-file",
                kind,
                Text(
                    "The %(kind)s file cannot be read, so its last values stand. %(error)s",
                    kind=kind,
                    error=error,
                ),
            )

    def _from_file(self, kind: SeriesKind, source: SeriesSource, window_s: tuple[float, float]) -> Quarters:
        site = self._site.in_force
        return _within_range(
            kind,
            in_quarters(read_source(source, kind, site.directory, Hints(site.file.timezone))[0], *window_s),
        )

    def _window_s(self) -> tuple[float, float]:
        now_s = quarter_at(self._clock.utc_now().timestamp()) * QUARTER_S
        return now_s - KEPT_BACK_S, now_s + KEPT_AHEAD_S

    def _checked(self, kind: SeriesKind, series: Series) -> Quarters:
        return _within_range(kind, in_quarters(series, *self._window_s()))

    async def _keep(self, kind: SeriesKind, values: Quarters) -> None:
        self._sent[kind] = values
        self._merge()
        await self._notes[kind].save(list(values.items()))

    def _merge(self) -> None:
        merged = {kind: self._read.get(kind, {}) | self._sent.get(kind, {}) for kind in SERIES_KINDS}
        self.values = {kind: values for kind, values in merged.items() if values}
        self.version += 1
        self._wake()


def _within_range(kind: SeriesKind, values: Quarters) -> Quarters:
    most = MAX_WATTS if kind in ("load", "pv") else MAX_PRICE
    if any(abs(value) > most for value in values.values()):
        raise InputError(f"values: the {kind} may be at most {most:g}. Check the unit.")
    return {quarter: max(value, 0.0) for quarter, value in values.items()} if kind == "pv" else values


def _changed_at(path: Path) -> tuple[int, int] | None:
    try:
        return (status := path.stat()).st_mtime_ns, status.st_size
    except OSError:
        return None
