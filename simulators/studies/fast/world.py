"""All that one simulated run is given. Times are seconds from its start."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

from gateway.control.outside_limits import OutsideLimit
from gateway.planning.inputs.forecasts import REMEMBERED_DAYS
from gateway.planning.inputs.quarters import Quarters, in_quarters
from gateway.planning.inputs.series import Series
from gateway.site.energy import SeriesKind
from gateway.site.topology import ConnectorId, Site, build_site
from gateway.values.need import Need
from gateway.values.phases import Currents
from simulators.devices.reporting import ReadingsKind
from simulators.devices.vehicle import CarModel
from simulators.studies.imports.log import LoggedSession

UNCONTROLLED = "uncontrolled"


@dataclass(frozen=True, slots=True)
class Stay:
    connector: ConnectorId
    arrival_s: float
    departure_s: float
    model: CarModel
    need: Need | None  # all that the controller is told
    logged: LoggedSession


@dataclass(frozen=True, slots=True)
class Load:
    """Load other than charging, in watts."""

    circuit: str
    watts: Series
    shares: Currents = (1 / 3, 1 / 3, 1 / 3)


@dataclass(frozen=True, slots=True)
class World:
    site: Site
    start: datetime
    stays: tuple[Stay, ...]  # by arrival
    step_s: float
    seed: int = 0
    loads: tuple[Load, ...] = ()  # a circuit without one carries its `other_load_a`
    pv: tuple[Load, ...] = ()
    leave_when_full: bool = False
    limits: tuple[tuple[float, float, OutsideLimit], ...] = ()  # each from and until
    given: Mapping[SeriesKind, Quarters] = field(default_factory=dict)  # prices, and forecasts from outside
    least_span_s: float = 0.0
    readings: ReadingsKind | None = None  # None: each charger reports as its quirks say

    @property
    def end_s(self) -> float:
        return max([self.least_span_s, *(stay.departure_s for stay in self.stays)])

    @property
    def roots(self) -> list[str]:
        return [circuit.id for circuit in self.site.roots]

    @property
    def fuse_a(self) -> float:
        return self.site.circuits[self.roots[0]].limit_a

    @property
    def start_minute(self) -> int:
        """Of the day, at the site."""
        local = self.start.astimezone(ZoneInfo(self.site.file.timezone))
        return 60 * local.hour + local.minute

    def with_meter(self) -> Self:
        """For a site that was made up for a log: a meter on its fuse, so that control can see its load."""
        worst_a = (
            sum(max(load.watts.values) * max(load.shares) for load in self.loads) / self.site.file.voltage_v
        )
        circuits = (
            c.model_copy(update={"meter": c.id, "other_load_a": worst_a}) for c in self.site.file.circuits
        )
        return self._with_file(circuits=tuple(circuits))

    def with_control(self, **settings: Any) -> Self:
        return self._with_file(control=self.site.file.control.model_copy(update=settings))

    def with_fuse(self, limit_a: float) -> Self:
        """In place of the limit of each circuit that has no parent."""
        circuits = (
            c if c.parent else c.model_copy(update={"limit_a": limit_a}) for c in self.site.file.circuits
        )
        return self._with_file(circuits=tuple(circuits))

    def other_load_a(self, at_s: float) -> dict[str, Currents]:
        """Through each circuit, less any PV."""
        site, unix_s = self.site, self.start.timestamp() + at_s
        measured = {load.circuit for load in self.loads}
        parts = [(c.id, [c.other_load_a] * 3) for c in site.circuits.values() if c.id not in measured]
        for sign, loads in ((1, self.loads), (-1, self.pv)):
            for load in loads:
                amps = sign * (load.watts.at(unix_s) or 0.0) / site.file.voltage_v
                parts.append((load.circuit, [amps * share for share in load.shares]))
        totals = dict.fromkeys(site.circuits, (0.0, 0.0, 0.0))
        for own, (l1, l2, l3) in parts:
            for circuit in site.circuits[own].path:
                totals[circuit] = (totals[circuit][0] + l1, totals[circuit][1] + l2, totals[circuit][2] + l3)
        return totals

    def quarters_w(self, loads: Iterable[Load]) -> Quarters:
        """Their sum, from the weeks that a forecast would remember."""
        start_s, sums_w = self.start.timestamp(), defaultdict[int, float](float)
        for load in loads:
            for quarter, watts in in_quarters(
                load.watts, start_s - REMEMBERED_DAYS * 86_400, start_s + self.end_s
            ).items():
                sums_w[quarter] += watts
        return dict(sums_w)

    def next_load_change_s(self, at_s: float) -> float:
        start_s = self.start.timestamp()
        changes_s = (load.watts.next_change_s(start_s + at_s) for load in (*self.loads, *self.pv))
        return min(changes_s, default=float("inf")) - start_s

    def phases_of(self, stay: Stay) -> tuple[int, ...]:
        """The grid phases that its car draws on."""
        return self.site.connectors[stay.connector].phases[: stay.model.phases]

    def max_a_of(self, stay: Stay) -> float:
        return min(stay.model.max_a, self.site.connectors[stay.connector].max_a)

    def _with_file(self, **changes: Any) -> Self:
        return replace(self, site=build_site(self.site.file.model_copy(update=changes), self.site.directory))
