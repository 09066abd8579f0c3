"""A backend's charging profiles. They never reach the charger, and act as ceilings on our own limits."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import msgspec

from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from gateway.ports.charger import ChargerPort
from gateway.ports.hosts import BackendHost
from gateway.site.section import MIN_CURRENT_A

STATION, DEFAULT, TRANSACTION = "station", "default", "transaction"
PURPOSES = {
    "chargepointmaxprofile": STATION,
    "chargingstationmaxprofile": STATION,
    "txdefaultprofile": DEFAULT,
    "txprofile": TRANSACTION,
}
RECURS_S = {"daily": 86_400, "weekly": 7 * 86_400}
MOST_PROFILES, MOST_PERIODS = 64, 1024
AWAITS_ITS_SESSION_S = 600.0
NEVER_S = 1e12
TURN_S = 900


@dataclass(frozen=True, slots=True)
class Profile:
    """Times are Unix times."""

    id: int
    connector: int
    purpose: str
    stack_level: int
    valid_s: tuple[float, float]
    starts_s: float | None  # None: with the session
    recurs_s: int | None
    lasts_s: float
    in_watts: bool
    periods: tuple[tuple[int, float], ...]  # from when, and the limit
    received_s: float
    raw: Json
    session_id: int | None = None  # None for a TxProfile: the next one

    def period_at(self, now_s: float, session_start_s: float) -> tuple[int, float] | None:
        elapsed_s = now_s - (session_start_s if self.starts_s is None else self.starts_s)
        elapsed_s = elapsed_s % self.recurs_s if self.recurs_s and elapsed_s >= 0 else elapsed_s
        if not self.valid_s[0] <= now_s < self.valid_s[1] or elapsed_s >= self.lasts_s:
            return None
        return next((period for period in reversed(self.periods) if period[0] <= elapsed_s), None)


def _unix_s(text: str | None) -> float | None:
    """Raises `ValueError`."""
    moment = datetime.fromisoformat(text) if text else None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


def _parsed(body: Fields, connector: int, now_s: float) -> Profile | None:
    # One schedule in 1.6, a list of them in 2.0.1.
    schedule, purpose = (
        next(iter(body.children("chargingSchedule")), None),
        body.choice("chargingProfilePurpose", PURPOSES),
    )
    periods = [
        (period.integer("startPeriod") or 0, limit)
        for period in (schedule.children("chargingSchedulePeriod") if schedule else ())
        if (limit := period.number("limit")) is not None and limit >= 0
    ]
    if not (schedule and purpose and 0 < len(periods) <= MOST_PERIODS):
        return None
    try:
        starts_s = _unix_s(schedule.text("startSchedule"))
        valid_s = (_unix_s(body.text("validFrom")) or 0.0, _unix_s(body.text("validTo")) or NEVER_S)
    except (ValueError, OverflowError):
        return None
    kind = (body.text("chargingProfileKind") or "").lower()
    return Profile(
        body.integer("chargingProfileId") or body.integer("id") or 0,
        connector,
        purpose,
        body.integer("stackLevel") or 0,
        valid_s,
        None if kind == "relative" else starts_s,
        body.choice("recurrencyKind", RECURS_S) if kind == "recurring" else None,
        schedule.integer("duration") or NEVER_S,
        (schedule.text("chargingRateUnit") or "").upper() == "W",
        tuple(sorted(periods)),
        now_s,
        body.raw,
    )


class Ceilings:
    def __init__(self, charger: ChargerPort, host: BackendHost) -> None:
        self._charger = charger
        self._host = host
        self._note = host.notebook(f"backend-profiles/{charger.entry.id}")
        self._profiles: list[Profile] = []

    async def restore(self) -> None:
        self._profiles = msgspec.convert(await self._note.load() or [], list[Profile])

    async def put(self, body: Fields, number: int, *, for_next_session: bool = False) -> bool:
        """Whether it was accepted."""
        profile, live = _parsed(body, number, self._now_s()), self._charger.connectors.get(number)
        if profile is None or (number and live is None) or (profile.purpose == STATION and number):
            return False
        if profile.purpose == TRANSACTION and not for_next_session:
            if not (live and live.running_session):
                return False
            profile = replace(profile, session_id=live.running_session.id)
        place = (profile.connector, profile.purpose, profile.stack_level)
        kept = [
            p
            for p in self._alive()
            if p.id != profile.id and (p.connector, p.purpose, p.stack_level) != place
        ]
        if len(kept) < MOST_PROFILES:
            await self._keep([*kept, profile])
        return len(kept) < MOST_PROFILES

    def matching(self, profile_id: int | None, number: int | None, criteria: Fields) -> list[Profile]:
        if profile_id is not None:
            return [profile for profile in self._alive() if profile.id == profile_id]
        purpose, level = criteria.choice("chargingProfilePurpose", PURPOSES), criteria.integer("stackLevel")
        return [
            p
            for p in self._alive()
            if number in (None, p.connector)
            and purpose in (None, p.purpose)
            and level in (None, p.stack_level)
        ]

    async def remove(self, profiles: list[Profile]) -> None:
        await self._keep([profile for profile in self._alive() if profile not in profiles])

    def limit_a(self, number: int) -> float | None:
        if not self._profiles:
            return None
        now_s, session = self._now_s(), self._charger.connectors[number].running_session
        found: dict[str, tuple[float, bool]] = {}  # each limit, and whether it is in watts
        # The last of a purpose wins: the highest level, and a connector's own over the station's.
        for profile in sorted(self._alive(), key=lambda p: (p.connector, p.stack_level)):
            period = profile.period_at(now_s, session.started.timestamp() if session else now_s)
            is_bound = profile.purpose != TRANSACTION or profile.session_id is not None
            if period and is_bound and profile.connector in (0, number):
                found[profile.purpose] = (period[1], profile.in_watts)
        own, station = found.get(TRANSACTION, found.get(DEFAULT)), found.get(STATION)
        limit_a = min(
            self._in_amps(number, *own) if own else math.inf,
            self._share_a(number, *station) if station else math.inf,
        )
        return limit_a if limit_a < math.inf else None

    def _in_amps(self, number: int, limit: float, in_watts: bool) -> float:
        used = self._host.phases_in_use(self._charger.connectors[number].connector.id)
        return limit / (self._host.site.file.voltage_v * used) if in_watts else limit

    def _share_a(self, number: int, limit: float, in_watts: bool) -> float:
        """Cars take turns if an even share would be too small for one of them to charge on."""
        cars = [n for n, live in self._charger.connectors.items() if live.limit is not None or n == number]
        whole_a = {n: self._in_amps(n, limit, in_watts) for n in cars}
        places = min(max(int(min(whole_a.values()) // MIN_CURRENT_A), 1), len(cars))
        place = (cars.index(number) + int(self._now_s() // TURN_S)) % len(cars)
        return whole_a[number] / places if place < places else 0.0

    def _alive(self) -> list[Profile]:
        """A TxProfile lives as long as its session. One that came with a remote start takes the next."""
        running = {n: s for n, live in self._charger.connectors.items() if (s := live.running_session)}
        alive = []
        for profile in self._profiles:
            if profile.purpose != TRANSACTION or any(s.id == profile.session_id for s in running.values()):
                alive.append(profile)
            elif profile.session_id is None:
                since_s = profile.received_s
                begun = (
                    n
                    for n, s in running.items()
                    if profile.connector in (0, n)
                    and -5 < s.started.timestamp() - since_s < AWAITS_ITS_SESSION_S
                )
                if number := next(begun, None):
                    alive.append(replace(profile, connector=number, session_id=running[number].id))
                elif self._now_s() < since_s + AWAITS_ITS_SESSION_S:
                    alive.append(profile)
        self._profiles = alive
        return alive

    async def _keep(self, profiles: list[Profile]) -> None:
        self._profiles = profiles
        self._host.wake()
        await self._note.save(msgspec.to_builtins(profiles))

    def _now_s(self) -> float:
        return self._host.clock.utc_now().timestamp()
