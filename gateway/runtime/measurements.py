"""What flows at this moment, as far as it is known."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gateway.equipment.all_devices import Equipment
from gateway.equipment.meter import LiveMeter
from gateway.ports.clock import Clock
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.history import Values
from gateway.site.topology import Circuit, worst_other_load_a
from gateway.values.phases import PartialCurrents

UNKNOWN: PartialCurrents = (None, None, None)


class Flows(NamedTuple):
    cars_w: float
    grid_w: float | None
    pv_w: float | None
    load_w: float | None  # all but cars and batteries; less any PV that has no meter of its own


def _power_w(meter: LiveMeter | None) -> float | None:
    return meter.reading.power_w if meter and meter.reading and meter.is_fresh else None


def _sum_w(parts_w: Iterable[float | None]) -> float | None:
    known_w = list(parts_w)
    return None if None in known_w else sum(watts or 0.0 for watts in known_w)


class Measurements:
    def __init__(self, site: LiveSite, equipment: Equipment, latest: LatestCycle, clock: Clock) -> None:
        self._site = site
        self._equipment = equipment
        self._latest = latest
        self._clock = clock

    def flows(self) -> Flows:
        equipment, now_s = self._equipment, self._clock.now_s()
        cars_w = sum(live.power_w(now_s) or 0.0 for live in self._site.connectors.values() if live.limit)
        grid_w = _sum_w(
            _power_w(equipment.meters.get(root.meter or "")) for root in self._site.in_force.roots
        )
        pv_w = _sum_w(map(_power_w, equipment.pv.values()))
        batteries_w = (
            -b.reading.power_w if b.reading and b.is_fresh else None for b in equipment.batteries.values()
        )
        load_w = _sum_w([grid_w, pv_w, -cars_w, *batteries_w])
        return Flows(cars_w, grid_w, pv_w if equipment.pv else None, load_w)

    def load_a(self, circuit: Circuit) -> PartialCurrents | None:
        """By the circuit's meter; without one, the cars' readings plus the other load that is assumed."""
        if circuit.meter:
            sample = self._equipment.meters[circuit.meter].sample
            return sample.current_a if sample else None
        now_s = self._clock.now_s()
        assumed_a = worst_other_load_a(self._site.in_force.circuits, circuit.id)
        parts: list[PartialCurrents] = [
            self._latest.decision.circuits[circuit.id].other_load_a
            if self._latest.decision
            else (assumed_a,) * 3
        ]
        for live in self._site.connectors.values():
            if live.limit and circuit.id in live.connector.path:
                l1, l2, l3 = (None if phase in live.connector.phases else 0.0 for phase in range(3))
                parts.append(live.current_a(now_s) or (l1, l2, l3))
        l1, l2, l3 = (
            None if None in phase else sum(amps or 0.0 for amps in phase)
            for phase in zip(*parts, strict=True)
        )
        return None if (l1, l2, l3) == UNKNOWN else (l1, l2, l3)

    def present_values(self) -> Iterator[tuple[str, Values]]:
        """By the name of their series in the history. A connector has one only while a car is there."""
        now_s = self._clock.now_s()
        for circuit in self._site.in_force.circuits.values():
            sample = self._equipment.meters[circuit.meter].sample if circuit.meter else None
            current_a = self.load_a(circuit) or UNKNOWN
            yield f"circuit/{circuit.id}", (*current_a, sample.power_w if sample else None, circuit.limit_a)
        for key, live in self._site.connectors.items():
            if live.limit:
                current_a = live.current_a(now_s) or UNKNOWN
                yield f"connector/{key}", (*current_a, live.power_w(now_s), live.accepted_limit_a)
        for inverter in self._equipment.pv.values():
            yield f"pv/{inverter.id}", (*UNKNOWN, inverter.sample.power_w if inverter.sample else None, None)
        for battery in self._equipment.batteries.values():
            power_w = battery.reading.power_w if battery.reading and battery.is_fresh else None
            yield f"battery/{battery.id}", (*UNKNOWN, power_w, None)
        if (flows := self.flows()).grid_w is not None:
            for name, power_w in flows._asdict().items():
                if power_w is not None:
                    yield f"site/{name.removesuffix('_w')}", (*UNKNOWN, power_w, None)
