"""The one charger under test, with control switched off."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from ampgate.wiring import RunningGateway, running_gateway
from gateway.control.limits import Command, Outcome
from gateway.control.phases import Currents
from gateway.control.snapshot import Reading
from gateway.runtime.clock import Clock
from gateway.runtime.operations import RemoteStop
from gateway.site.quirks import Quirks
from gateway.site.topology import ConnectorId, Site, build_site

LOOK_EVERY_S = 0.1
SAMPLE_INTERVAL_S = 2
USUAL_LEASE_S = 300
OVER_BY_A = 1.0
LONGEST_OVER_S = 45.0


class Aborted(Exception):
    """Going on is pointless or unsafe. The first argument names the test, and the second says why."""


class Subject:
    def __init__(self, running: RunningGateway, key: ConnectorId, max_a: int) -> None:
        self.gateway = gateway = running.gateway
        self.charger, self.live = gateway.chargers[key.charger], gateway.connectors[key]
        self.station = running.drivers.ocpp.stations.get(key.charger)
        self.max_a = max_a
        self.period_s = float(SAMPLE_INTERVAL_S)  # between its readings
        self.stated: dict[str, Any] = self.charger.entry.quirks.model_dump(exclude_unset=True)
        self.longest_answer_s = 0.0
        self._running = running
        self._over_since_s: float | None = None
        self._command: Command | None = None

    @property
    def now_s(self) -> float:
        return self.gateway.clock.now_s()

    @property
    def reading(self) -> Reading | None:
        return self.live.readings.for_control

    def meter_a(self) -> Currents | None:
        """At the nearest meter above it."""
        for circuit in self.gateway.site.metered(self.live.connector.path):
            meter = self.gateway.equipment.meters[circuit.meter or ""]
            return meter.reading.current_a if meter.reading and meter.is_fresh else None
        return None

    async def until(self, condition: Callable[[], object], within_s: float) -> float | None:
        """How long it took, or None. Raises `Aborted` if the car draws too much for too long."""
        began_s = self.now_s
        while not condition():
            if self.now_s >= began_s + within_s:
                return None
            await asyncio.sleep(LOOK_EVERY_S)
            await self._guard()
        return self.now_s - began_s

    async def draws(self, lowest_a: float, highest_a: float, within_s: float) -> float | None:
        """Waits for a new reading in that range."""
        since_s = self.now_s

        def fits() -> bool:
            reading = self.reading
            return reading is not None and reading.at_s > since_s and lowest_a <= reading.draw_a <= highest_a

        return await self.until(fits, within_s + 2 * self.period_s)

    async def limit(self, limit_a: int, valid_for_s: int | None = USUAL_LEASE_S) -> bool:
        assert limit_a <= self.max_a
        began_s, self._command = self.now_s, Command(limit_a, valid_for_s, is_hold=not limit_a)
        outcome = await self.gateway.command(self.live, self._command)
        self.longest_answer_s = max(self.longest_answer_s, self.now_s - began_s)
        return outcome is Outcome.ACCEPTED

    async def adopt(self, **quirks: Any) -> None:
        """Speak to it in another way from now on."""
        self.stated |= quirks
        site, drivers, self._command = self.gateway.stated_site, self._running.drivers, None
        entry = self.charger.entry.model_copy(update={"quirks": Quirks(**self.stated)})
        site = build_site(site.file.model_copy(update={"chargers": (entry,)}), site.directory)
        await self.gateway.configure(site, drivers.devices_for(site), drivers.follow_site)
        await self.until(lambda: False, 1.0)  # for its fallback, in the new shape

    @asynccontextmanager
    async def cut_off(self) -> AsyncIterator[None]:
        stations, self._command = self._running.drivers.ocpp.stations, None
        station = stations.pop(self.charger.entry.id)
        self.charger.disconnect()
        try:
            yield
        finally:
            stations[self.charger.entry.id] = station

    async def _guard(self) -> None:
        limit, reading = self.live.limit, self.reading
        if self._command and limit and not limit.confirmed and not limit.failures and self.charger.is_ready:
            await self.gateway.command(
                self.live, self._command
            )  # as control would, say once watts are better known
        if reading is None or reading.draw_a <= self.max_a + OVER_BY_A:
            self._over_since_s = None
        elif self._over_since_s is None:
            self._over_since_s = self.now_s
        elif self.now_s > self._over_since_s + LONGEST_OVER_S:
            raise await self.given_up(
                "Limits", f"It goes on drawing {reading.draw_a:.0f} A: it ignores its limits"
            )

    async def given_up(self, test: str, why: str) -> Aborted:
        answer = await self.charger.perform(RemoteStop(connector=self.live.connector.id.number))
        ending = "The session was stopped" if answer.status == "Accepted" else "UNPLUG THE CAR"
        return Aborted(
            test, f"{why}. {ending}. Give it `controlled: false`, and set its current in its hardware."
        )


@asynccontextmanager
async def under_test(
    site: Site, key: ConnectorId, max_a: int, data_dir: Path, clock: Clock
) -> AsyncIterator[Subject]:
    """The gateway's own ports and database are used, so that the charger needs no change and its session is kept."""
    file, fallback_a = site.file, min(site.connectors[key].fallback_a, 6)
    entry = next(c for c in file.chargers if c.id == key.charger).model_copy(
        update={"fallback_a": fallback_a, "controlled": True}
    )
    control = file.control.model_copy(update={"interval_s": SAMPLE_INTERVAL_S})
    own = file.model_copy(update={"chargers": (entry,), "control": control, "batteries": ()})
    async with running_gateway(build_site(own, site.directory), data_dir, clock) as running:
        running.gateway.stop_control()
        try:
            yield Subject(running, key, max_a)
        finally:
            await running.gateway.fall_back([key])
