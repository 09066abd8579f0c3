"""Between the steady seconds that the wallbox runs on and the timestamps of OCPP."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from gateway.ports.clock import Clock
from simulators.devices.wallbox.faults import Faults

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class OwnClock:
    """True steady seconds, and a calendar that may be wrong."""

    def __init__(self, true_clock: Clock, faults: Faults) -> None:
        self.jump_watchers: list[Callable[[float], None]] = []  # told how far the calendar jumped ahead
        self._true_clock = true_clock
        self._faults = faults
        self._ahead_s = self._fault_offset_s = faults.clock_offset_s
        self._knows_date = True
        faults.watch(self._on_fault_change)

    def now_s(self) -> float:
        return self._true_clock.now_s()

    def utc_now(self) -> datetime:
        return self._true_clock.utc_now() + timedelta(seconds=self._ahead_s)

    def forget_date(self) -> None:
        self._knows_date = False
        self._jump((EPOCH - self.utc_now()).total_seconds())

    def learn_date(self, timestamp: str) -> None:
        """Only a forgotten date is set. Raises ValueError if the timestamp is not ISO 8601."""
        if not self._knows_date:
            self._jump(from_timestamp(self, timestamp) - self.now_s() + self._fault_offset_s)
            self._knows_date = True

    def _on_fault_change(self) -> None:
        if jump_s := self._faults.clock_offset_s - self._fault_offset_s:
            self._fault_offset_s = self._faults.clock_offset_s
            self._jump(jump_s)

    def _jump(self, ahead_s: float) -> None:
        self._ahead_s += ahead_s
        for watcher in self.jump_watchers:
            watcher(ahead_s)


def to_timestamp(clock: Clock, at_s: float) -> str:
    moment = clock.utc_now() + timedelta(seconds=at_s - clock.now_s())
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def read_date(timestamp: str) -> datetime:
    """Raises ValueError if it is not ISO 8601. Without a zone it is taken as UTC."""
    moment = datetime.fromisoformat(timestamp)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def from_timestamp(clock: Clock, timestamp: str) -> float:
    return clock.now_s() + (read_date(timestamp) - clock.utc_now()).total_seconds()
