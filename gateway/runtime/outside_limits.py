"""The outside limits in force. Each is kept across restarts, and its course goes into the journal as proof."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from gateway.control.outside_limits import OutsideLimit, free_under
from gateway.equipment.contact import CONTACT, CONTACT_PREFIX
from gateway.errors import FormError, InputError
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.journal import Journal
from gateway.site.limits import MAX_ID_CHARS
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.values.phases import filled, total

log = logging.getLogger(__name__)

MOST_ON_A_CIRCUIT = 32
MEASURING_TOLERANCE = 0.97
RENEWALS_LOGGED_EVERY_S = 900.0


class LimitRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    limit_a: float | None = Field(None, ge=0, le=1e6, description="on each phase")
    limit_w: float | None = Field(None, ge=0, le=1e9, description="over all phases")
    duration_s: float | None = Field(
        None, gt=0, le=366 * 86_400, description="without it, until it is lifted"
    )


@dataclass(frozen=True, slots=True)
class HeldLimit:
    limit: OutsideLimit
    since: datetime
    until: datetime | None
    is_met: bool = False  # charging has been measured beneath it


class OutsideLimits(Part):
    def __init__(self, site: LiveSite, journal: Journal, database: Database, clock: Clock) -> None:
        self._site = site
        self._journal = journal
        self._clock = clock
        self._note = Note(database, "outside-limits")
        self._held: dict[tuple[str, str], HeldLimit] = {}
        self._ends_s: dict[tuple[str, str], float] = {}  # by the steady clock, which nobody can set
        # The calendar may be wrong at boot, and the steady end that is worked out from it too.
        self._restored_until: dict[tuple[str, str], datetime] = {}
        self._logged_s: dict[tuple[str, str], float] = {}

    @property
    def held(self) -> list[HeldLimit]:
        return [held for held in self._held.values() if held.limit.circuit in self._site.in_force.circuits]

    @property
    def in_force(self) -> tuple[OutsideLimit, ...]:
        return tuple(held.limit for held in self.held)

    @property
    def contact_places(self) -> list[tuple[str, str]]:
        return [(own.circuit, own.source) for own in self.in_force if own.source.startswith(CONTACT_PREFIX)]

    async def restore(self) -> None:
        for held in msgspec.convert(await self._note.load() or [], list[HeldLimit]):
            limit = held.limit
            if held.until and held.until <= self._clock.utc_now():
                continue
            if limit.circuit not in self._site.in_force.circuits:
                log.warning(
                    "The limit from %r is not in force: there is no circuit %r", limit.source, limit.circuit
                )
            self._hold(held)
            if held.until:
                self._restored_until[limit.circuit, limit.source] = held.until

    async def put(self, actor: str, circuit: str, source: str, request: LimitRequest) -> HeldLimit:
        """Raises `InputError`."""
        if request.limit_a is None and request.limit_w is None:
            raise FormError("limit_a: give this or limit_w.", Text("Enter the amps or the watts."))
        if not (0 < len(source) <= MAX_ID_CHARS and source.isprintable()):
            raise InputError(f"source: use 1 to {MAX_ID_CHARS} printable characters.")
        if source.startswith(CONTACT_PREFIX):
            raise InputError(
                f"source: names that begin with {CONTACT_PREFIX!r} are kept for contacts. Use another."
            )
        is_new = (circuit, source) not in self._held
        if is_new and sum(own == circuit for own, _ in self._held) >= MOST_ON_A_CIRCUIT:
            raise FormError(
                f"source: the circuit has {MOST_ON_A_CIRCUIT} limits already. Lift one first.",
                Text("This circuit has too many limits already. Lift one first."),
            )
        return await self._impose(actor, circuit, source, request)

    async def hold_for_contact(
        self, circuit: str, source: str, limit_a: float | None, limit_w: float | None
    ) -> None:
        await self._impose(CONTACT, circuit, source, LimitRequest(limit_a=limit_a, limit_w=limit_w))

    async def _impose(self, actor: str, circuit: str, source: str, request: LimitRequest) -> HeldLimit:
        key = (circuit, source)
        now, now_s, before = self._clock.utc_now(), self._clock.now_s(), self._held.get(key)
        limit = OutsideLimit(circuit, source, request.limit_a, request.limit_w)
        until = now + timedelta(seconds=request.duration_s) if request.duration_s else None
        is_renewal = before is not None and before.limit == limit and bool(before.until) == bool(until)
        held = self._hold(
            replace(before, until=until) if before and is_renewal else HeldLimit(limit, now, until)
        )
        if not is_renewal or now_s > self._logged_s.get(key, 0.0) + RENEWALS_LOGGED_EVERY_S:
            self._logged_s[key] = now_s
            span = f" for {request.duration_s:g} s" if until else ""
            self._journal.record(actor, "limit", circuit, f"{source}: {limit}{span}")
        if not is_renewal:
            self._site.apply_choices()
        if held != before:
            await self._save()
        return held

    async def lift(self, actor: str, circuit: str, source: str) -> None:
        """Raises `InputError`."""
        if source.startswith(CONTACT_PREFIX) and (circuit, source) in self._held:
            raise FormError(
                (
                    "source: a contact's limit ends only when the contact is read as inactive. If it cannot be "
                    "read, mend its link, or take it out of the site file."
                ),
                Text("A contact sets this limit, and it ends when the contact does."),
            )
        await self.release(actor, circuit, source)

    async def release(self, actor: str, circuit: str, source: str) -> None:
        """As `lift`, unchecked: for the gateway's own contacts."""
        if self._drop(actor, "lift-limit", (circuit, source)):
            await self._save()

    def review(self) -> None:
        """Call before each cycle."""
        now_s, now = self._clock.now_s(), self._clock.utc_now()
        ended = [key for key, ends_s in self._ends_s.items() if now_s >= ends_s]
        for key in ended + [key for key, until in self._restored_until.items() if now >= until]:
            self._drop("gateway", "limit-expired", key)  # on disk it has run out too
        for held in self.held:
            if not held.is_met and (power_w := self._power_if_met_w(held.limit)) is not None:
                self._held[held.limit.circuit, held.limit.source] = replace(held, is_met=True)
                detail = f"{held.limit.source}: charging measured at {power_w:.0f} W"
                self._journal.record("gateway", "limit-met", held.limit.circuit, detail)

    def _power_if_met_w(self, limit: OutsideLimit) -> float | None:
        parts = []
        for live in self._site.connectors.values():
            if live.limit and limit.circuit in live.connector.path:
                current_a = live.current_a(self._clock.now_s())
                if current_a is None:
                    return None
                parts.append(filled(current_a, live.booked_a))
        l1, l2, l3 = (MEASURING_TOLERANCE * amps for amps in total(parts))
        is_over = free_under(self._site.in_force, [limit]).bottleneck([limit.circuit], (l1, l2, l3))
        return None if is_over else sum(total(parts)) * self._site.in_force.file.voltage_v

    def _hold(self, held: HeldLimit) -> HeldLimit:
        key, clock = (held.limit.circuit, held.limit.source), self._clock
        self._held[key] = held
        self._ends_s.pop(key, None)
        self._restored_until.pop(key, None)
        if held.until:
            self._ends_s[key] = clock.now_s() + (held.until - clock.utc_now()).total_seconds()
        return held

    def _drop(self, actor: str, action: str, key: tuple[str, str]) -> bool:
        self._ends_s.pop(key, None)
        self._restored_until.pop(key, None)
        self._logged_s.pop(key, None)
        if self._held.pop(key, None) is None:
            return False
        self._journal.record(actor, action, *key)
        self._site.apply_choices()
        return True

    async def _save(self) -> None:
        await self._note.save(msgspec.to_builtins(list(self._held.values())))
