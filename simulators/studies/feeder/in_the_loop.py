"""A feeder that answers each cycle with voltages, so that the grid controllers act on their own effect."""

import math
from dataclasses import replace

import numpy as np
from msgspec import structs

from gateway.control.capacity.grid import droop, indicator
from gateway.control.snapshot import MeterReading, Snapshot
from gateway.site.grid import TcpSettings
from gateway.site.topology import ConnectorId
from simulators.studies.fast.engine import Engine
from simulators.studies.fast.world import World
from simulators.studies.feeder.course import Course
from simulators.studies.feeder.impact import Grid
from simulators.studies.feeder.power_flow import Flows, Numbers, PowerFlow, Powers

TAP_STEP, MOST_TAPS = 0.028, 4  # Alyousef and de Meer 2019, section 5.2.4
TAP_EVERY_S = 60.0
REACTIVE_LAG_S = 60.0


class FeederInTheLoop:
    def __init__(self, world: World, grid: Grid) -> None:
        self.course = Course()
        self._world = world
        self._grid = grid
        self._flow = PowerFlow(grid.feeder.reduced())
        self._tap = 0
        self._tapped_s = self._solved_s = 0.0
        self._reactive_ratios: dict[ConnectorId, float] = {}
        self._house_v: Numbers = np.full((len(grid.feeder.houses), 3), world.site.file.voltage_v)

    def amend(self, engine: Engine, snapshot: Snapshot) -> Snapshot:
        world, step = self._world, int(engine.now_s // self._world.step_s)
        site_va = self._site_va(engine)
        households = self._flow.households([world.start_minute + int(engine.now_s // 60)])
        flows = self._flow.solve(households + site_va, 1 + TAP_STEP * self._tap)
        # Where the feeder cannot carry the load, the voltage has collapsed.
        self._house_v = np.nan_to_num(flows.house_v[0], nan=world.site.file.voltage_v / 2)
        if self._grid.tap_changer:
            self.course.tap_ratios[step] = 1 + TAP_STEP * self._tap
            self._change_tap(engine.now_s)
        if self._grid.reactive_power:
            self.course.reactive_var[step] = site_va.imag
            self._support_voltage(engine)
        self._solved_s = engine.now_s
        return self._with_readings(engine, snapshot, flows) if snapshot.connectors else snapshot

    def _house_of(self, charger: str) -> int:
        return self._grid.houses[charger] if self._grid.site_house is None else self._grid.site_house

    def _site_va(self, engine: Engine) -> Powers:
        nominal_v, site_house = self._world.site.file.voltage_v, self._grid.site_house
        site_va = np.zeros(self._house_v.shape, np.complex128)
        if site_house is not None:
            load_a = engine.load_a()
            site_va[site_house] = np.sum([load_a[root] for root in self._world.roots], axis=0) * nominal_v
        for key, car in engine.present.items():
            house, amps = self._house_of(key.charger), np.array(car.current_a)
            ratio = self._reactive_ratios.get(key, 0.0)
            volts = self._house_v[house] if self._grid.reactive_power else nominal_v
            site_va[house] += amps * volts * (1 + 1j * ratio) / math.hypot(1, ratio)
            site_va[house] -= amps * nominal_v * (site_house is not None)  # it was in the site's load
        return site_va

    def _change_tap(self, now_s: float) -> None:
        """To keep the critical point green."""
        _, _, lowest_v, highest_v, _, _ = TcpSettings().voltage_v
        critical_v = self._house_v.min()
        if now_s >= self._tapped_s + TAP_EVERY_S and not lowest_v <= critical_v <= highest_v:
            self._tap = min(max(self._tap + (1 if critical_v < lowest_v else -1), -MOST_TAPS), MOST_TAPS)
            self._tapped_s = now_s

    def _support_voltage(self, engine: Engine) -> None:
        ratios = {}
        for key, car in engine.present.items():
            volts = float(self._house_v[self._house_of(key.charger), list(car.phases)].mean())
            target = droop.reactive_ratio(volts / self._world.site.file.voltage_v)
            ratios[key] = droop.lagged(
                self._reactive_ratios.get(key, 0.0), target, engine.now_s - self._solved_s, REACTIVE_LAG_S
            )
            car.car.set_supply(volts / math.hypot(1, ratios[key]))
        self._reactive_ratios = ratios

    def _with_readings(self, engine: Engine, snapshot: Snapshot, flows: Flows) -> Snapshot:
        site, now_s, meters, indicators = self._world.site, snapshot.now_s, dict(snapshot.meters), {}
        connectors = dict(snapshot.connectors)
        for key, car in engine.present.items():
            volts = self._house_v[self._house_of(key.charger), list(car.connector.phases)]
            connectors[key] = structs.replace(connectors[key], voltages_v=tuple(volts.tolist()))
        transformer_v, transformer_va = (
            np.nan_to_num(flows.bus_v[0, 0], nan=1.0),
            np.nan_to_num(flows.transformer_va[0]),
        )
        critical_v = self._house_v[self._house_v.min(axis=1).argmin()]
        for circuit in (circuit for circuit in site.file.circuits if circuit.tcp):
            tcp = circuit.tcp
            assert tcp
            beneath = [
                self._house_of(key.charger) for key, c in site.connectors.items() if circuit.id in c.path
            ]
            local_v = self._house_v[beneath or [0]].min(axis=0)
            for meter, volts in ((tcp.local, local_v), (tcp.critical_point, critical_v)):
                if meter:
                    meters[meter] = replace(
                        meters.get(meter) or MeterReading((0, 0, 0), now_s), voltage_v=tuple(volts.tolist())
                    )
            if tcp.transformer and tcp.transformer not in snapshot.meters:
                amps, power_w = (
                    tuple((abs(transformer_va) / transformer_v).tolist()),
                    float(transformer_va.real.sum()),
                )
                meters[tcp.transformer] = MeterReading(
                    amps, now_s, power_w, 0.0, tuple(transformer_v.tolist())
                )
            elif tcp.transformer:
                meters[tcp.transformer] = replace(
                    meters[tcp.transformer], voltage_v=tuple(transformer_v.tolist())
                )
            if tcp.indicator_topic:
                load = indicator.indicate(float(abs(transformer_va).sum()) / 1000, tcp.load_kva)
                voltages = [
                    indicator.of_phases(volts, tcp.voltage_v)
                    for volts in (local_v, transformer_v, critical_v)
                ]
                indicators[circuit.id] = (indicator.combined([load, *voltages]), now_s)
        return replace(snapshot, connectors=connectors, meters=meters, indicators=indicators)
