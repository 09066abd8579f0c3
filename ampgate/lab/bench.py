"""Hardware in the loop: real and virtual chargers on one circuit, in real time (Rauma et al. 2021, section 3.3)."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from ampgate.lab.bench_record import Record
from ampgate.lab.bench_scenario import REAL, SUM, BenchScenario, ProgrammableLoad
from ampgate.running.driver_set import DriverSet
from ampgate.running.wiring import RunningGateway, running_gateway
from ampgate.site_file.charger_quirks import with_stated_quirks
from drivers.modbus.client import Bus
from drivers.modbus.profile import MeterProfile
from drivers.modbus.registers import Link, Value
from drivers.modbus.unit import Unit
from drivers.tasks import in_background
from gateway.ports.clock import Clock
from gateway.ports.devices import DeviceError, Devices, MeterDevice, MeterSample
from gateway.runtime.gateway import Gateway
from gateway.site.topology import Site
from gateway.values.alert import Alert
from gateway.values.phases import NO_CURRENT, PHASES, Currents, filled, on_phases, total
from simulators.devices.script import parse_script, run_script
from simulators.devices.site import VirtualSite

log = logging.getLogger(__name__)

EVERY_S = 1.0
SET_UP_S = 1.0


class _SumMeter:
    def __init__(self, real: MeterDevice, virtual_a: Callable[[], Currents], voltage_v: float) -> None:
        self._real = real
        self._virtual_a = virtual_a
        self._voltage_v = voltage_v

    async def read(self) -> MeterSample:
        sample, added_a = await self._real.read(), self._virtual_a()
        l1, l2, l3 = (
            None if amps is None else amps + more
            for amps, more in zip(sample.current_a, added_a, strict=True)
        )
        power_w = None if sample.power_w is None else sample.power_w + sum(added_a) * self._voltage_v
        return replace(sample, current_a=(l1, l2, l3), power_w=power_w)


class Bench:
    def __init__(self, scenario: BenchScenario, site: Site, clock: Clock) -> None:
        """`site` is from `bench_site`."""
        self.record = Record(site)
        self._scenario = scenario
        self._site = site
        self._clock = clock
        self._root = site.circuits[REAL].path[1]
        self._virtual: VirtualSite | None = None
        self._began_s = 0.0

    async def run(self, data_dir: Path, on_start: Callable[[RunningGateway], None] = lambda _: None) -> None:
        """However it ends, the load is switched off and the real chargers are put on their fallbacks."""
        scenario, site = self._scenario, self._site
        async with AsyncExitStack() as stack:
            running = await stack.enter_async_context(
                running_gateway(site, data_dir, self._clock, devices=self._devices)
            )
            real = [key for key, connector in site.connectors.items() if REAL in connector.path]
            stack.push_async_callback(running.gateway.control.fall_back, real)
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(site.file.ocpp.host, site.file.ocpp.host)
            url = f"ws://{f'[{host}]' if ':' in host else host}:{running.ocpp_port}"
            protocols = {entry.charger: entry.protocol for entry in scenario.virtual}
            self._virtual = virtual = VirtualSite(with_stated_quirks(site), url, self._clock, protocols)
            virtual.boxes = {name: box for name, box in virtual.boxes.items() if name in protocols}
            await stack.enter_async_context(virtual.running())
            stack.callback(running.gateway.stop_control)
            on_start(running)
            await asyncio.sleep(SET_UP_S)
            self._began_s = self._clock.now_s()
            work = [self._watch(running.gateway, virtual)]
            if scenario.programmable_load:
                work.append(self._play_load(running.gateway, scenario.programmable_load))
            else:
                virtual.other_load_a[self._root] = lambda: on_phases(self._load_now_a(), PHASES)
            for entry in scenario.virtual:
                box = virtual.boxes[entry.charger]
                plug, unplug = (
                    partial(box.plug, connector=entry.connector),
                    partial(box.unplug, entry.connector),
                )
                work.append(run_script(parse_script(entry.script), plug, unplug))
            async with in_background(*work):
                await asyncio.sleep(scenario.duration_s)

    def _load_now_a(self) -> float:
        return self._scenario.load_a(self._clock.now_s() - self._began_s)

    def _virtual_a(self) -> Currents:
        return self._virtual.load_a(self._root) if self._virtual else NO_CURRENT

    def _devices(self, drivers: DriverSet) -> Devices:
        devices, meter = drivers.devices_for(self._site), self._site.circuits[REAL].meter
        added = (
            {SUM: _SumMeter(devices.meters[meter], self._virtual_a, self._site.file.voltage_v)}
            if meter
            else {}
        )
        return replace(devices, meters={**devices.meters, **added})

    async def _watch(self, gateway: Gateway, virtual: VirtualSite) -> None:
        while True:
            now_s = self._clock.now_s()
            measured_a = gateway.measurements.load_a(self._site.circuits[REAL])
            real_a = filled(measured_a, NO_CURRENT) if measured_a and None not in measured_a else None
            currents = {
                key: virtual.boxes[key.charger].current_a(key.number)
                if key.charger in virtual.boxes
                else live.current_a(now_s)
                for key, live in gateway.connectors.items()
            }
            circuits = {REAL: real_a, self._root: real_a and total([real_a, self._virtual_a()])}
            self.record.add(now_s - self._began_s, circuits, currents, gateway)
            await asyncio.sleep(EVERY_S)

    async def _play_load(self, gateway: Gateway, load: ProgrammableLoad) -> None:
        set_point = Value(at=(load.address,), type=load.type, scale=1 / load.counts_per_a)
        with closing(Bus(load)) as bus:
            unit, written_a = Unit(bus, MeterProfile(link=Link(word_order=load.word_order)), load.unit), None
            try:
                while True:
                    try:
                        if (wanted_a := self._load_now_a()) != written_a:
                            await unit.write(set_point, wanted_a)
                            written_a = wanted_a
                        gateway.outside_alerts.pop("load", None)
                    except DeviceError as error:
                        gateway.outside_alerts["load"] = Alert(
                            "bench-load", "load", f"The programmable load: {error}."
                        )
                    await asyncio.sleep(EVERY_S / 4)
            finally:
                try:
                    # A unit of its own, so that no back-off from an earlier failure holds this up.
                    await Unit(bus, unit.profile, load.unit).write(set_point, 0)
                except DeviceError as error:
                    log.error(
                        "The programmable load could not be switched off: %s. Switch it off by hand.", error
                    )
