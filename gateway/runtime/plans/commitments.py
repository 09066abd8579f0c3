"""The flexibility that the site owes: kept across restarts, given to the planner, and measured."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

import msgspec

from gateway.errors import StoreError
from gateway.part import Part
from gateway.planning.inputs.quarters import QUARTER_S, Quarters, quarter_at
from gateway.ports.clock import Clock
from gateway.ports.flexibility import CommitmentReport, Kind, SlotReport, time_of
from gateway.runtime.measurements import Measurements
from gateway.store.database import Database
from gateway.store.notes import Note

KEPT_S = 14 * 86_400
MOST_KEPT = 200
MEASURED_EVERY_S = 1.0
CORRECTED_EVERY_S = 180.0
SHORTEST_CATCH_UP_S = 120.0
LEAST_CORRECTION_KW = 0.5


class Owed(msgspec.Struct):
    """One slot of a commitment."""

    power_kw: float
    planned_kw: float
    called_kw: float | None  # None while a reserve is not activated
    imported_kws: float = 0.0
    measured_s: float = 0.0
    # Under earlier calls. They are reported, but not made up for.
    earlier_kws: float = 0.0
    earlier_s: float = 0.0

    @property
    def delivered_kw(self) -> float | None:
        span_s = self.measured_s + self.earlier_s
        return round(self.planned_kw - (self.imported_kws + self.earlier_kws) / span_s, 3) if span_s else None

    def called_for(self, called_kw: float, planned_kw: float) -> "Owed":
        earlier = (self.earlier_kws + self.imported_kws, self.earlier_s + self.measured_s)
        return Owed(self.power_kw, planned_kw, called_kw, 0.0, 0.0, *earlier)

    def import_kw(self, left_s: float) -> float:
        """For the rest of the slot, so that its mean comes out right."""
        assert self.called_kw is not None
        owed_kw, most_kw = self.planned_kw - self.called_kw, max(abs(self.called_kw) / 2, LEAST_CORRECTION_KW)
        behind_kw = (self.imported_kws - owed_kw * self.measured_s) / max(left_s, SHORTEST_CATCH_UP_S)
        return owed_kw - min(max(behind_kw, -most_kw), most_kw)


class Commitment(msgspec.Struct):
    id: str
    kind: Kind
    cost: float
    slots: dict[int, Owed]  # by their start

    def report(self) -> CommitmentReport:
        slots = [
            SlotReport(
                start=time_of(start_s),
                power_kw=owed.power_kw,
                called_kw=owed.called_kw,
                planned_kw=round(owed.planned_kw, 3),
                delivered_kw=owed.delivered_kw,
                measured_s=round(owed.measured_s + owed.earlier_s),
            )
            for start_s, owed in sorted(self.slots.items())
        ]
        return CommitmentReport(id=self.id, kind=self.kind, cost=round(self.cost, 4), slots=slots)


class Commitments(Part):
    def __init__(
        self, measurements: Measurements, database: Database, clock: Clock, wake: Callable[[], None]
    ) -> None:
        self.by_id: dict[str, Commitment] = {}
        self.version = 0  # a new plan is due whenever it changes
        self._measurements = measurements
        self._clock = clock
        self._wake = wake
        self._note = Note(database, "commitments")
        self._changed = asyncio.Event()
        self._is_unsaved = False
        self._writing = asyncio.Lock()

    def promised_w(self) -> Quarters:
        unix_s = self._unix_s()
        return {
            quarter_at(start_s): 1000 * owed.import_kw(start_s + QUARTER_S - unix_s)
            for start_s, owed in self._open()
            if owed.called_kw is not None
        }

    def reserved_w(self) -> Quarters:
        reserved_w = defaultdict[int, float](float)
        for start_s, owed in self._open():
            reserved_w[quarter_at(start_s)] += 1000 * owed.power_kw * (owed.called_kw is None)
        return dict(reserved_w)

    async def restore(self) -> None:
        self.by_id = {
            own.id: own
            for own in msgspec.convert(await self._note.load() or [], list[Commitment], str_keys=True)
        }

    async def replace(self, commitment_id: str, commitment: Commitment | None) -> None:
        """It is in force only once it is on disk. Raises `StoreError`."""
        kept = {name: own for name, own in self.by_id.items() if name != commitment_id}
        ended = [name for name, own in kept.items() if max(own.slots) + QUARTER_S <= self._unix_s()]
        for name in ended:
            if len(kept) >= MOST_KEPT or max(kept[name].slots) < self._unix_s() - KEPT_S:
                del kept[name]
        kept |= {commitment_id: commitment} if commitment else {}
        async with self._writing:
            await self._note.write(msgspec.to_builtins(list(kept.values()), str_keys=True))
            self.by_id = kept
        self._changed.set()
        self._replan()

    async def save(self) -> None:
        """What has been measured. Raises `StoreError`."""
        if self._is_unsaved:
            async with self._writing:
                await self._note.write(msgspec.to_builtins(list(self.by_id.values()), str_keys=True))
            self._is_unsaved = False

    async def run(self) -> None:
        clock = self._clock
        while True:
            if not any(owed.called_kw is not None for _, owed in self._open()):
                await self._changed.wait()
            self._changed.clear()
            until_s = clock.now_s() + CORRECTED_EVERY_S - self._unix_s() % CORRECTED_EVERY_S
            while (began_s := clock.now_s()) < until_s:
                await asyncio.sleep(MEASURED_EVERY_S)
                self._measure(clock.now_s() - began_s)
            if self._is_unsaved:
                self._replan()
                with suppress(StoreError):
                    await self.save()

    def _measure(self, span_s: float) -> None:
        start_s = quarter_at(self._unix_s() - span_s / 2) * QUARTER_S
        for commitment in self.by_id.values():
            owed = commitment.slots.get(start_s)
            if (
                owed
                and owed.called_kw is not None
                and (grid_w := self._measurements.flows().grid_w) is not None
            ):
                owed.imported_kws += grid_w / 1000 * span_s
                owed.measured_s += span_s
                self._is_unsaved = True

    def _replan(self) -> None:
        self.version += 1
        self._wake()

    def _open(self) -> Iterator[tuple[int, Owed]]:
        unix_s = self._unix_s()
        return (
            (s, owed)
            for own in self.by_id.values()
            for s, owed in own.slots.items()
            if unix_s < s + QUARTER_S
        )

    def _unix_s(self) -> float:
        return self._clock.utc_now().timestamp()
