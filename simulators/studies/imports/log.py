"""A session log, once it is read."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class LoggedSession:
    station: str
    arrival: datetime
    departure: datetime
    energy_kwh: float  # what the car takes at the socket before it is full
    connector: str | None = None
    user: str | None = None
    declared_departure: datetime | None = None
    declared_energy_kwh: float | None = None
    phases: float | None = None
    max_a: float | None = None
    battery_kwh: float | None = None
    initial_kwh: float | None = None
    trip_km: float | None = None
    kwh_per_100km: float | None = None
    fast_charge_kw: float | None = None
    detour_min: float | None = None


@dataclass
class SessionLog:
    source: str
    sessions: list[LoggedSession]  # by arrival
    rows: int = 0
    has_declared: bool = False
    zone: str | None = None  # in which its days begin, if it says so
    columns: dict[str, str] = field(default_factory=dict)  # their titles, by role
    skipped: Counter[str] = field(default_factory=Counter)
    first_skipped: dict[str, int] = field(default_factory=dict)  # its line, by reason
    warnings: list[str] = field(default_factory=list)

    def overlaps(self) -> int:
        """How many sessions begin before the last one at their socket has ended."""
        count = 0
        busy_until: dict[tuple[str, str | None], datetime] = {}
        for session in self.sessions:
            socket = (session.station, session.connector)
            count += session.arrival < busy_until.get(socket, session.arrival)
            busy_until[socket] = max(session.departure, busy_until.get(socket, session.departure))
        return count
