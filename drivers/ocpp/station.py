"""What is known of a charger across its connections, which may even differ in version."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from drivers.ocpp.limits.shapes import Shape, first_shape
from drivers.ocpp.limits.watts import WattPhases
from drivers.ocpp.quirk_profiles import matching_name, quirk_profile
from drivers.ocpp.readings.charger_clock import ChargerClock
from drivers.ocpp.readings.samples import SampleReader
from drivers.ocpp.set_up.message_sizes import MessageSizes
from drivers.ocpp.set_up.reboot_loops import RebootLoops
from drivers.ocpp.transport.flood import Allowance
from gateway.ports.charger import ChargerPort
from gateway.ports.clock import Clock
from gateway.ports.reports import Identity, Sample, Status
from gateway.site.quirks import Quirks, Unit
from gateway.site.topology import Site
from gateway.values.limits import HOLD_LASTS


@dataclass(frozen=True, slots=True)
class Learned:
    """Kept on disk, and forgotten when the firmware or the site file's word on the charger changes."""

    premise: Shape | None = None  # the shape that the search began from
    shape: Shape | None = None
    has_cleared: bool = False
    clock_offset_s: int = 0
    shares_fallback: bool = False  # one default on connector 0 serves all its connectors
    overlays: frozenset[int] = frozenset()  # the connectors that may hold a live default above their fallback


@dataclass(frozen=True, slots=True)
class TransactionProfile:
    """One of ours that may be on the charger."""

    visit_key: int
    ends_s: float
    is_certain: bool


class Station:
    def __init__(self, charger: ChargerPort, site: Site, clock: Clock) -> None:
        self.charger = charger
        self.clock = clock
        self.repairs = charger.repairs
        self.learned = Learned()
        with suppress(msgspec.DecodeError):
            self.learned = msgspec.json.decode(charger.learned or "", type=Learned)
        self.own_clock = ChargerClock(
            clock,
            ZoneInfo(site.file.timezone),
            self.repairs,
            self._on_clock_jump,
            self.learned.clock_offset_s,
        )
        self.samples = SampleReader(self.own_clock, site.file.voltage_v, self.repairs)
        self.allowance = Allowance()
        self.reboot_loops = RebootLoops()
        self.sequence_numbers: dict[str, int] = {}  # the highest of each OCPP 2.0.1 transaction
        self.stated_unit: Unit | None = None  # the only one that it says it takes
        self.message_sizes = MessageSizes()
        self.refused_settings: set[str] = set()
        self._watt_phases: dict[int, WattPhases] = {}
        self.reconfigure(site)
        held_until_s = clock.now_s() + HOLD_LASTS * site.file.control.lease_s
        self.transaction_profiles = {
            number: TransactionProfile(connector.visit_key, held_until_s, is_certain=True)
            for number, connector in charger.connectors.items()
            if connector.limit and self.shape.purpose == "transaction"  # from before our restart
        }

    def reconfigure(self, site: Site) -> None:
        entry, self.file = self.charger.entry, site.file
        self.samples.is_dc = entry.dc
        self._named_profile = (
            quirk_profile(entry.quirk_profile, site.directory) if entry.quirk_profile else None
        )
        self._apply_quirks()

    @property
    def only_connector(self) -> int | None:
        """Where a message that names no connector belongs, if there can be no doubt."""
        return 1 if len(self.charger.connectors) == 1 else None

    def identify(self, identity: Identity) -> None:
        before = self.charger.identity
        self.charger.identify(identity)
        if identity != before:
            self.refused_settings.clear()
            self.message_sizes = MessageSizes()
            self.charger.device_model.clear()
            self.remember(shape=None if before != Identity() else self.learned.shape)

    def note_boot(self) -> None:
        """Call when it has really restarted, and not for a boot message that we asked for."""
        for connector in self.charger.connectors.values():
            connector.note_boot(self.clock.now_s())

    def remember(self, **facts: Any) -> None:
        self.learned = replace(self.learned, **facts)
        self._apply_quirks()

    def in_unit(self, shape: Shape, limit_a: int, phases: int) -> int:
        entry = self.charger.entry
        limit_a = limit_a or int(self.charger.quirks.pause == "one-amp")
        if shape.unit == "A":
            return limit_a
        return int(
            limit_a * self.file.voltage_v * (len(entry.phases) * entry.efficiency if entry.dc else phases)
        )

    def watt_phases(self, number: int) -> WattPhases:
        visit_key = self.charger.connectors[number].visit_key
        if number not in self._watt_phases or self._watt_phases[number].visit_key != visit_key:
            self._watt_phases[number] = WattPhases(visit_key)
        return self._watt_phases[number]

    async def record_history(self, number: int, transaction_id: str, samples: list[Sample]) -> None:
        """For readings that the charger marks as taken while it was offline."""
        connector = self.charger.connectors.get(number)
        if connector and connector.transaction_id == transaction_id:
            for sample in samples:
                connector.review(replace(sample, is_live=False), self.clock.now_s())
        registers = [Sample(sample.taken_at, is_live=False, energy_wh=sample.energy_wh) for sample in samples]
        await self.record(number, transaction_id, registers)

    async def record(self, number: int, transaction_id: str | None, samples: list[Sample]) -> None:
        await self.charger.intake.record(number, transaction_id, samples)
        entry, connector = self.charger.entry, self.charger.connectors.get(number)
        if self.shape.unit == "W" and not entry.dc and connector and connector.limit:
            reading = connector.reading
            phases, declines = self.watt_phases(number), connector.status is Status.SUSPENDED_EV
            if reading and phases.observe(reading, connector.limit, len(entry.phases), car_declines=declines):
                connector.doubt_limit()

    def _on_clock_jump(self) -> None:
        """The offset is kept, or our first limits after a restart would lie in the charger's future."""
        self.learned = replace(self.learned, clock_offset_s=round(self.own_clock.offset_s))
        self.charger.learned = msgspec.json.encode(self.learned).decode()
        self.charger.doubt_limits()

    def _apply_quirks(self) -> None:
        charger, entry = self.charger, self.charger.entry
        name = charger.quirk_profile = entry.quirk_profile or matching_name(charger.identity)
        profile = self._named_profile or (quirk_profile(name) if name else None)
        quirks = Quirks(unit="W" if entry.dc else "A")
        quirks = (quirks.overridden_by(profile.quirks) if profile else quirks).overridden_by(entry.quirks)
        premise = first_shape(quirks)
        if premise != self.learned.premise:
            self.learned = replace(self.learned, premise=premise, shape=None)
        self.shape = shape = self.learned.shape or premise
        if self.learned != Learned(premise) or charger.learned:
            charger.learned = msgspec.json.encode(self.learned).decode()
        # Expiry is proven for one shape, not for the charger.
        is_as_stated = replace(shape, may_share_fallback=True, has_level_each=True) == premise
        expiry = quirks.expiry if is_as_stated else "unproven" if shape.expires else "none"
        in_use = {key: getattr(shape, key) for key in ("purpose", "kind", "unit", "stack_level")}
        replaces_fallback = shape.purpose != "transaction" and not shape.is_overlay
        for connector in charger.connectors.values():
            connector.fallback.needs_clock = shape.fallback_kind == "absolute" or replaces_fallback
        charger.set_quirks(quirks.model_copy(update={**in_use, "expiry": expiry}))
