"""Capacity sources. Each module here defines `ceilings(situation)`; the lowest ceiling on a phase wins."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from gateway.control.decision import Alert
from gateway.control.phases import Currents
from gateway.control.snapshot import Snapshot
from gateway.site.topology import ConnectorId, Site

FUSE = "fuse"


@dataclass(frozen=True, slots=True)
class Situation:
    site: Site
    snapshot: Snapshot
    other_load_a: Mapping[str, Currents]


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
    sources: Mapping[tuple[str, int], str]  # of the lowest ceiling, by circuit and phase
    connectors: tuple[ConnectorCeiling, ...]
    alerts: tuple[Alert, ...]


Source = Callable[[Situation], Iterable[Ceiling | ConnectorCeiling]]


@cache
def sources() -> Mapping[str, Source]:
    return {
        module.name: importlib.import_module(f"{__name__}.{module.name}").ceilings
        for module in pkgutil.iter_modules(__path__)
    }


def capacity(situation: Situation) -> Capacity:
    ceilings = list(sources()[FUSE](situation))
    alerts = []
    for name, source in sources().items():
        try:
            ceilings += [] if name == FUSE else list(source(situation))
        except Exception as error:
            message = f"The capacity source {name} failed ({error!r}). The fuse limits still apply."
            alerts.append(Alert("source-failed", name, message))
    lowest: dict[tuple[str, int], Ceiling] = {}
    for ceiling in ceilings:
        if isinstance(ceiling, ConnectorCeiling):
            continue
        for phase, amps in enumerate(ceiling.current_a):
            key = (ceiling.circuit, phase)
            if key not in lowest or amps < lowest[key].current_a[phase]:
                lowest[key] = ceiling
    return Capacity(
        {
            circuit: (
                lowest[circuit, 0].current_a[0],
                lowest[circuit, 1].current_a[1],
                lowest[circuit, 2].current_a[2],
            )
            for circuit in situation.site.circuits
        },
        {key: ceiling.source for key, ceiling in lowest.items()},
        tuple(ceiling for ceiling in ceilings if isinstance(ceiling, ConnectorCeiling)),
        tuple(alerts),
    )
