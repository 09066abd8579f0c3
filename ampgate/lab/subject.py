"""The one charger under test, with control switched off."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ampgate.lab.recorder import Recorder
from ampgate.running.wiring import RunningGateway, running_gateway
from drivers.ocpp.limits.shapes import Shape
from gateway.ports.charger_commands import RemoteStart, RemoteStop
from gateway.ports.clock import Clock
from gateway.site.quirks import Quirks
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import ConnectorId, Site, build_site
from gateway.values.limits import Command, Outcome
from gateway.values.phases import Currents
from gateway.values.readings import Reading
from gateway.values.tag import Verdict

LOOK_EVERY_S = 0.1
SAMPLE_INTERVAL_S = 2
USUAL_LEASE_S = 300
UNDER_A, OVER_A = 1.4, 0.5  # how far from its limit a car may be, and still be following it
START_S = 45.0  # for a car to begin drawing
OVER_BY_A = 1.0
LONGEST_OVER_S = 45.0
HAND_BACK_WITHIN_S = 180.0  # it may be in the middle of a restart


class Aborted(Exception):
    """Going on is pointless or unsafe. The first argument names the test, and the second says why."""


class Subject:
    def __init__(self, running: RunningGateway, real_site: Site, key: ConnectorId, max_a: int) -> None:
        self.gateway = gateway = running.gateway
        self.charger, self.live = gateway.chargers[key.charger], gateway.connectors[key]
        self.station = running.drivers.ocpp.stations.get(key.charger)
        self.max_a = max_a
        self.period_s = float(SAMPLE_INTERVAL_S)  # between its readings
        self.stated: dict[str, Any] = self.charger.entry.quirks.model_dump(exclude_unset=True)
        self.longest_answer_s = 0.0
        self.working_shape = self.station.learned.shape if self.station else None  # None: as its quirks say
        for live in self.charger.connectors.values():
            live.witness = recorder = Recorder(live.connector, gateway.clock)
            if live is self.live:
                self.recorder = recorder
        self._real_site = real_site
        self._real_quirks = self.charger.entry.quirks
        self._running = running
        self._over_since_s: float | None = None
        self._command: Command | None = None

    @property
    def now_s(self) -> float:
        return self.gateway.clock.now_s()

    @property
    def reading(self) -> Reading | None:
        return self.live.reading

    @property
    def refusals(self) -> list[str]:
        """Why it was turned away since it last connected, newest first."""
        return [r.reason for r in self.gateway.refusals.newest_first() if r.id == self.charger.entry.id]

    @property
    def site_file_allows_shape(self) -> bool:
        """Whether the gateway will speak to it in the shape that works, even without the new quirk profile."""
        stated = self._real_quirks.model_dump(exclude_unset=True)
        return all(getattr(self.working_shape, key, value) == value for key, value in stated.items())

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
        outcome = await self.gateway.control.command(self.live, self._command)
        self.longest_answer_s = max(self.longest_answer_s, self.now_s - began_s)
        return outcome is Outcome.ACCEPTED

    async def follows(
        self, limit_a: int, within_s: float = START_S, valid_for_s: int = USUAL_LEASE_S
    ) -> float | None:
        """Sends the limit, and returns how long the car took to draw it."""
        if not await self.limit(limit_a, valid_for_s):
            return None
        return await self.draws(limit_a - UNDER_A, limit_a + OVER_A, within_s)

    async def adopt(self, **quirks: Any) -> None:
        """Speak to it in another way from now on."""
        self.stated |= quirks
        await self._configure(Quirks(**self.stated), _fallbacks_under_test_a(self._real_site))
        await self.until(lambda: False, 1.0)  # for its fallback, in the new shape

    async def start_session(self, id_tag: str | None) -> None:
        """Also while it is left to itself."""
        start = RemoteStart(connector=self.live.connector.id.number)
        start = start.model_copy(update={"id_tag": id_tag}) if id_tag else start
        if self.charger.reception.verdict(start.id_tag) is Verdict.UNKNOWN:
            self.charger.reception.authorizer.grant(start.id_tag)
        if self.charger.link:
            await self.charger.link.perform(start)

    @contextmanager
    def locked_out(self) -> Iterator[None]:
        """It gets no new connection meanwhile."""
        stations, self._command = self._running.drivers.ocpp.stations, None
        station = stations.pop(self.charger.entry.id)
        try:
            yield
        finally:
            stations[self.charger.entry.id] = station

    @contextmanager
    def left_to_itself(self) -> Iterator[None]:
        """If it connects meanwhile it is answered, but sent nothing: not even its fallback."""
        try:
            with self.charger.presence.left_alone():
                yield
        finally:
            if self.charger.link:
                self.charger.presence.take_control(self.charger.link)

    async def hand_back(self) -> bool:
        """Give it the site file's fallbacks again. Returns False if it may still hold one from the tests."""
        if not self.charger.profile_writes:
            return True
        fallbacks_a = {key: connector.fallback_a for key, connector in self._real_site.connectors.items()}
        await self._configure(self._real_quirks, fallbacks_a)
        self._remember(self.working_shape)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(HAND_BACK_WITHIN_S):
                    return await self._write_fallbacks()
            return False
        finally:
            if not self.site_file_allows_shape:
                self._remember(None)

    async def _write_fallbacks(self) -> bool:
        while not (self.charger.is_ready and (link := self.charger.link)):
            await asyncio.sleep(LOOK_EVERY_S)
        connectors, outcomes = self.charger.connectors, []
        await self.gateway.control.fall_back(live.connector.id for live in connectors.values())
        # Even one of the same current may have been written in a shape that the charger misreads.
        for number, live in connectors.items():
            outcomes.append(await link.set_fallback(number, live.connector.fallback_a))
            live.report_fallback(outcomes[-1], live.connector.fallback_a, self.now_s)
        never_took_one = all(live.installed_fallback_a is None for live in connectors.values())
        return set(outcomes) == {Outcome.ACCEPTED} or (never_took_one and Outcome.UNKNOWN not in outcomes)

    def _remember(self, shape: Shape | None) -> None:
        if self.station and (premise := self.station.learned.premise):
            shape = shape and replace(shape, expires=shape.expires and premise.expires)
            self.station.remember(shape=None if shape == premise else shape)

    async def _configure(self, quirks: Quirks, fallbacks_a: Mapping[ConnectorId, int]) -> None:
        drivers, self._command = self._running.drivers, None
        site = _site_of_one(self._real_site, self.charger.entry.id, quirks, fallbacks_a)
        await self.gateway.configure(site, drivers.devices_for(site), drivers.follow_site)

    async def _guard(self) -> None:
        limit, reading = self.live.limit, self.reading
        if self._command and limit and not limit.confirmed and not limit.failures and self.charger.is_ready:
            await self.gateway.control.command(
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


def _fallbacks_under_test_a(site: Site) -> dict[ConnectorId, int]:
    """Low enough to tell from any limit that is tried."""
    return {key: min(connector.fallback_a, MIN_CURRENT_A) for key, connector in site.connectors.items()}


def _site_of_one(site: Site, charger: str, quirks: Quirks, fallbacks_a: Mapping[ConnectorId, int]) -> Site:
    entry = next(c for c in site.file.chargers if c.id == charger)
    entry = entry.model_copy(update={"fallback_a": 0, "controlled": True, "quirks": quirks})
    control = site.file.control.model_copy(update={"interval_s": SAMPLE_INTERVAL_S})
    left_out = {"batteries": (), "notifications": (), "heartbeat": None, "statement_mail": None}
    file = site.file.model_copy(update={"chargers": (entry,), "control": control, **left_out})
    own = build_site(file, site.directory)
    connectors = {key: replace(c, fallback_a=fallbacks_a[key]) for key, c in own.connectors.items()}
    return replace(own, connectors=connectors)


@asynccontextmanager
async def under_test(
    site: Site, key: ConnectorId, max_a: int, data_dir: Path, clock: Clock
) -> AsyncIterator[Subject]:
    """The gateway's own ports and database are used, so that the charger needs no change and its session is kept.

    Call `hand_back` before leaving.
    """
    quirks = next(c.quirks for c in site.file.chargers if c.id == key.charger)
    own = _site_of_one(site, key.charger, quirks, _fallbacks_under_test_a(site))
    async with running_gateway(own, data_dir, clock) as running:
        running.gateway.stop_control()
        yield Subject(running, site, key, max_a)
