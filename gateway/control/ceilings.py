"""What the capacity stage hands to the sharing stage: the ceilings on circuits and connectors."""

from collections.abc import Mapping
from dataclasses import dataclass

from gateway.control.decision import Report
from gateway.control.free_current import FreeCurrent, SumCeiling
from gateway.site.topology import ConnectorId
from gateway.values.alert import Alert
from gateway.values.phases import Currents

FUSE = "fuse"
States = Mapping[tuple[str, str], object]


@dataclass(frozen=True, slots=True)
class Ceiling:
    source: str  # shown to people as the reason for a limit
    circuit: str
    current_a: Currents  # for charging


@dataclass(frozen=True, slots=True)
class ConnectorCeiling:
    source: str
    connector: ConnectorId
    limit_a: float


@dataclass(frozen=True, slots=True)
class Capacity:
    available_a: Mapping[str, Currents]
    sources: Mapping[tuple[str, int | None], str]  # of the lowest ceiling, by circuit and phase
    sums: tuple[SumCeiling, ...]
    connectors: tuple[ConnectorCeiling, ...]
    states: States
    alerts: tuple[Alert, ...]
    reports: tuple[Report, ...]

    def free(self) -> FreeCurrent:
        return FreeCurrent(self.available_a, self.sums)
