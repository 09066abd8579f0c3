"""Between the steady seconds that the wallbox runs on and the timestamps of OCPP."""

from datetime import UTC, datetime, timedelta

from gateway.runtime.clock import Clock
from simulators.wallbox.faults import Faults


class OwnClock:
    def __init__(self, true_clock: Clock, faults: Faults) -> None:
        self._true_clock = true_clock
        self._faults = faults

    def now_s(self) -> float:
        return self._true_clock.now_s()

    def utc_now(self) -> datetime:
        return self._true_clock.utc_now() + timedelta(seconds=self._faults.clock_offset_s)


def to_timestamp(clock: Clock, at_s: float) -> str:
    moment = clock.utc_now() + timedelta(seconds=at_s - clock.now_s())
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_timestamp(clock: Clock, timestamp: str) -> float:
    """Raises ValueError if it is not ISO 8601. Without a zone it is taken as UTC."""
    moment = datetime.fromisoformat(timestamp)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return clock.now_s() + (moment - clock.utc_now()).total_seconds()
