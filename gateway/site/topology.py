"""The electrical tree of a site: circuits, the connectors beneath them, and each connector's fallback."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gateway.site.devices import PHASE_NAMES
from gateway.site.grid import SolarMode
from gateway.site.model import ChargerEntry, SiteFile
from gateway.site.section import MIN_CURRENT_A


class ConnectorId(NamedTuple):
    charger: str
    number: int

    def __str__(self) -> str:
        return f"{self.charger}/{self.number}"


@dataclass(frozen=True, slots=True)
class Circuit:
    id: str
    limit_a: float
    meter: str | None
    other_load_a: float  # on this circuit itself; that of its sub-circuits comes on top
    path: tuple[str, ...]  # this circuit, then each one above it
    children: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Connector:
    id: ConnectorId
    path: tuple[str, ...]  # its circuit, then each one above it
    phases: tuple[int, ...]  # the grid phase (0 to 2) on each of the charger's own terminals
    max_a: int
    fallback_a: int
    priority: int = 0
    controlled: bool = True
    solar: SolarMode = "off"
    lowered_from_a: int | None = None  # its usual fallback, while that is held lower


@dataclass(frozen=True, slots=True)
class Source:
    """A site file as it was read, with its passwords."""

    path: Path
    data: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class Site:
    file: SiteFile
    circuits: Mapping[str, Circuit]  # each before its parent
    connectors: Mapping[ConnectorId, Connector]  # in file order
    directory: Path = Path()  # where the paths in the file start from
    source: Source | None = field(default=None, compare=False)

    @property
    def roots(self) -> list[Circuit]:
        return [circuit for circuit in self.circuits.values() if len(circuit.path) == 1]

    def metered(self, path: Sequence[str]) -> list[Circuit]:
        """Those of the circuits that have a meter."""
        return [self.circuits[circuit] for circuit in path if self.circuits[circuit].meter]


def build_site(file: SiteFile, directory: Path = Path()) -> Site:
    """Work out the tree of a file whose ids and references have passed `checks`."""
    circuits = _circuits(file)
    fallbacks_a = _fallbacks_a(file, circuits)
    connectors = (
        Connector(
            ConnectorId(charger.id, number),
            circuits[charger.circuit].path,
            tuple(map(PHASE_NAMES.index, charger.phases)),
            charger.rated_a(file.voltage_v),
            fallbacks_a[ConnectorId(charger.id, number)],
            charger.priority,
            charger.controlled,
            charger.solar or file.solar.mode,
        )
        for charger in file.chargers
        for number in range(1, charger.connectors + 1)
    )
    return Site(file, circuits, {connector.id: connector for connector in connectors}, directory)


def stated_fallback_a(charger: ChargerEntry, file: SiteFile) -> int | None:
    """Nothing holds back an uncontrolled charger, so its fallback is its maximum."""
    return charger.fallback_a if charger.controlled else charger.rated_a(file.voltage_v)


def worst_other_load_a(circuits: Mapping[str, Circuit], circuit_id: str) -> float:
    """The most that everything but chargers draws through a circuit, its sub-circuits included."""
    return sum(circuit.other_load_a for circuit in circuits.values() if circuit_id in circuit.path)


def rooms_a(circuits: Mapping[str, Circuit]) -> dict[str, float]:
    """What each circuit has left on a phase under its worst other load."""
    left_a = {circuit.id: circuit.limit_a for circuit in circuits.values()}
    for circuit in circuits.values():
        for above in circuit.path:
            left_a[above] -= circuit.other_load_a
    # In binary, 16.4 less 10.4 falls just short of the 6 A that it is.
    return {circuit_id: round(room_a, 9) + 0.0 for circuit_id, room_a in left_a.items()}


def fallback_sums_a(site: Site) -> dict[str, list[int]]:
    """What the fallbacks beneath each circuit add up to, on each grid phase."""
    sums_a = {circuit_id: [0, 0, 0] for circuit_id in site.circuits}
    for connector in site.connectors.values():
        for circuit_id in connector.path:
            for phase in connector.phases:
                sums_a[circuit_id][phase] += connector.fallback_a
    return sums_a


def _circuits(file: SiteFile) -> dict[str, Circuit]:
    parents = {entry.id: entry.parent for entry in file.circuits}
    circuits = []
    for entry in file.circuits:
        path = [entry.id]
        while (parent := parents[path[-1]]) is not None:
            path.append(parent)
        children = tuple(child for child, parent in parents.items() if parent == entry.id)
        circuits.append(
            Circuit(entry.id, entry.limit_a, entry.meter, entry.other_load_a or 0.0, tuple(path), children)
        )
    return {circuit.id: circuit for circuit in sorted(circuits, key=lambda circuit: -len(circuit.path))}


def _fallbacks_a(file: SiteFile, circuits: Mapping[str, Circuit]) -> dict[ConnectorId, int]:
    """Stated fallbacks stand. The others get 6 A, in file order, while that fits, and then 0 A.

    No more than 6 A, because a fallback is also what an arriving car adds to a full circuit and what
    stays booked for a charger that is switched off.
    """
    room_a = {(circuit, phase): room for circuit, room in rooms_a(circuits).items() for phase in PHASE_NAMES}
    phases = len({phase for charger in file.chargers for phase in charger.phases}) or 1
    for entry in file.circuits:
        limits_a = [kw * 1000 / file.voltage_v / phases for kw in (entry.limit_kw, entry.demand_kw) if kw]
        if file.pool and file.pool.fallback_a is not None and entry.parent is None:
            limits_a.append(file.pool.fallback_a)
        lower_by_a = entry.limit_a - min([entry.limit_a, *limits_a])
        room_a |= {(entry.id, phase): round(room_a[entry.id, phase] - lower_by_a, 9) for phase in PHASE_NAMES}
    fallbacks_a = {}
    for charger in sorted(file.chargers, key=lambda charger: stated_fallback_a(charger, file) is None):
        loaded = [(circuit, phase) for circuit in circuits[charger.circuit].path for phase in charger.phases]
        for number in range(1, charger.connectors + 1):
            fallback_a = stated_fallback_a(charger, file)
            if fallback_a is None:
                fallback_a = MIN_CURRENT_A if all(room_a[key] >= MIN_CURRENT_A for key in loaded) else 0
            for key in loaded:
                room_a[key] -= fallback_a
            fallbacks_a[ConnectorId(charger.id, number)] = fallback_a
    return fallbacks_a
