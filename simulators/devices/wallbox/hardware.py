"""The power side of a wallbox: turns profiles into offers, whether or not the link is up."""

import math
from collections.abc import Callable, Iterator

from simulators.devices.pilot import MIN_CURRENT_A
from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.held_profiles import HeldProfiles
from simulators.devices.wallbox.profiles import Period
from simulators.devices.wallbox.run_state import RunState
from simulators.devices.wallbox.timestamps import OwnClock
from simulators.devices.wallbox.waiting import Alarm


def share(total_a: float, limits_a: dict[int, float]) -> dict[int, float]:
    """Split a station's limit evenly. Where 6 A each does not fit, the first connectors are served."""
    served = [number for number, limit_a in limits_a.items() if limit_a >= MIN_CURRENT_A]
    while served and len(served) * MIN_CURRENT_A > total_a:
        served.pop()
    offers_a = dict.fromkeys(limits_a, 0.0)
    for done, number in enumerate(sorted(served, key=limits_a.__getitem__)):
        offers_a[number] = min(limits_a[number], max(total_a / (len(served) - done), MIN_CURRENT_A))
        total_a -= offers_a[number]
    return offers_a


class Hardware:
    """Runs only when looked at. Call `catch_up` before reading or changing anything, `refresh` after."""

    def __init__(
        self,
        clock: OwnClock,
        state: RunState,
        faults: Faults,
        connectors: int,
        max_a: float,
        phases: tuple[int, ...],
        cable_a: float,
        voltage_v: float,
        wakes_cars: bool,
    ) -> None:
        self.clock = clock
        self.state = state
        self.phases = phases
        self.voltage_v = voltage_v
        self.connectors = {
            number: Connector(number, cable_a, len(phases), voltage_v, wakes_cars, faults)
            for number in range(1, connectors + 1)
        }
        self.profiles = HeldProfiles(faults)
        self.status_watchers: list[Callable[[Connector], None]] = []
        self._faults = faults
        self._max_a = min(max_a, cable_a)
        self._time_s = -math.inf
        self._next_change_s = math.inf
        self._alarm = Alarm()
        clock.jump_watchers.append(self.profiles.follow_calendar)

    async def run(self) -> None:
        """Look at each change as it falls due, so that it is reported on time."""
        while True:
            self.catch_up()
            await self._alarm.sleep(self._next_change_s - self._time_s)

    def catch_up(self) -> None:
        now_s = self.clock.now_s()
        while self._next_change_s <= now_s:
            self._advance(self._next_change_s)
            self._make_offers()
        if now_s > self._time_s:
            self._advance(now_s)

    def refresh(self) -> None:
        self.catch_up()
        self._make_offers()

    def coming_limits(self, number: int, duration_s: float) -> Iterator[Period]:
        """The limits of a connector, or of the station for 0. An idle one counts as starting now."""
        now_s = at_s = self.clock.now_s()
        starts_s = self._starts_s(number, now_s)
        previous_a = None
        while previous_a is None or at_s < now_s + duration_s:
            limit_a = sum(self._offers_a(starts_s, at_s).values())
            if limit_a != previous_a:
                yield Period(at_s - now_s, limit_a)
            previous_a = limit_a
            at_s = self._next_limit_change_s(starts_s, at_s)

    def meets_valid_to(self, number: int, duration_s: float) -> bool:
        """Whether `coming_limits` would pass the validTo of a profile."""
        now_s = self.clock.now_s()
        return any(
            self.profiles.meets_valid_to(connector, now_s, now_s + duration_s, start_s)
            for connector, start_s in self._starts_s(number, now_s).items()
        )

    def _starts_s(self, number: int, now_s: float) -> dict[int, float]:
        return {
            c.number: c.transaction.started_s if c.transaction else now_s
            for c in self.connectors.values()
            if number in (0, c.number)
        }

    def _advance(self, to_s: float) -> None:
        self._time_s = to_s
        for connector in self.connectors.values():
            connector.advance(to_s)

    def _offers_a(self, starts_s: dict[int, float], at_s: float) -> dict[int, float]:
        limits_a = {
            number: min(self.profiles.limit_a(number, at_s, start_s), self._max_a)
            for number, start_s in starts_s.items()
        }
        return share(self.profiles.limit_a(0, at_s, at_s), limits_a)

    def _next_limit_change_s(self, starts_s: dict[int, float], at_s: float) -> float:
        return min(
            self.profiles.next_change_s(n, at_s, start_s) for n, start_s in {0: at_s, **starts_s}.items()
        )

    def _present_offers_a(self, starts_s: dict[int, float]) -> dict[int, float]:
        faults = self._faults
        if self.state.hung:
            return {number: self.connectors[number].pilot.limit_a for number in starts_s}
        if self.state.fault_code:
            return {}
        if faults.ignores_limits or (faults.no_limits_before_boot and not self.state.boot_accepted):
            return dict.fromkeys(starts_s, self._max_a)
        least_a = MIN_CURRENT_A if faults.needs_stop_to_pause else 0.0
        return {number: max(amps, least_a) for number, amps in self._offers_a(starts_s, self._time_s).items()}

    def _make_offers(self) -> None:
        connectors = self.connectors.values()
        starts_s = {c.number: c.transaction.started_s for c in connectors if c.transaction}
        offers_a = self._present_offers_a(starts_s)
        for connector in connectors:
            before = connector.status
            if self.state.powered:
                connector.offer(offers_a.get(connector.number, 0.0))
            else:
                connector.go_dark()
            if connector.status is not before:
                for watcher in self.status_watchers:
                    watcher(connector)
        due_s = min(
            self._next_limit_change_s(starts_s, self._time_s), *(c.next_change_s() for c in connectors)
        )
        due_s = max(due_s, self._time_s + 1e-6)  # so that `catch_up` always gets ahead
        if due_s < self._next_change_s:
            self._alarm.ring()
        self._next_change_s = due_s
