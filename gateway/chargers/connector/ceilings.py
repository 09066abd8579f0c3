"""What holds one connector's car down, whatever the fuses would allow."""

from collections.abc import Callable, Iterator

from gateway.chargers.connector.steering import PAUSED, Steering
from gateway.ports.reports import StationLimit
from gateway.values.session import Session
from gateway.values.tag import Verdict

MOST_STATION_LIMITS = 8
NOT_AUTHORIZED, STATION_LIMIT, BACKEND_PROFILE = "not-authorized", "station-limit", "backend-profile"


class Ceilings:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.station_limits: dict[str, StationLimit] = {}  # by the source that the charger names
        self.backend_limit_a: Callable[[], float | None] = lambda: None
        self._wake = wake

    def set_station_limit(self, source: str, limit: StationLimit | None) -> None:
        self.station_limits.pop(source, None)
        if limit and len(self.station_limits) < MOST_STATION_LIMITS:
            self.station_limits[source] = limit
        self._wake()

    def in_force_a(
        self, steering: Steering, session: Session | None, now_s: float
    ) -> Iterator[tuple[str, float]]:
        """Each with its source."""
        if steering.mode == "paused":
            yield (PAUSED, 0)
        if session and session.verdict not in (None, Verdict.ACCEPTED):
            yield (NOT_AUTHORIZED, 0)  # the charger ought to stop by itself, but not all do
        if (backend_a := self.backend_limit_a()) is not None:
            yield (BACKEND_PROFILE, backend_a)
        for limit in self.station_limits.values():
            if (limit_a := limit.at(now_s)) is not None:
                yield (STATION_LIMIT, limit_a)
