"""Stage 2: what may flow.

Each module here is a source, and defines `ceilings(situation)`. The lowest ceiling wins. May use `estimate`,
and `sharing` where a source divides its ceiling among cars.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

from gateway.control.ceilings import FUSE, Capacity, Ceiling, ConnectorCeiling, States
from gateway.control.decision import Report
from gateway.control.estimate.booking import Car
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.free_current import SumCeiling
from gateway.control.snapshot import Snapshot
from gateway.language.text import Text
from gateway.site.topology import ConnectorId, Site
from gateway.values.alert import Alert
from gateway.values.phases import Currents

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Remembered:
    """What a source wants back in the next cycle."""

    source: str
    subject: str
    state: object


@dataclass(frozen=True, slots=True)
class Situation:
    site: Site
    snapshot: Snapshot
    cars: Mapping[ConnectorId, Car]
    other_load: Mapping[str, OtherLoad]
    states: States

    def net_load_a(self, circuit: str) -> Currents:
        """The other load as it is now, negative where it exports."""
        return self.other_load[circuit].net_a

    def on_total_power(self, source: str, circuit: str, limit_w: float) -> SumCeiling:
        """What a limit on the circuit's whole import leaves for charging."""
        left_a = limit_w / self.site.file.voltage_v - sum(self.other_load[circuit].current_a)
        return SumCeiling(source, circuit, left_a, includes_other_load=True)

    def recall(self, source: str, subject: str, kind: type[T]) -> T | None:
        state = self.states.get((source, subject))
        return state if isinstance(state, kind) else None


Finding = Ceiling | SumCeiling | ConnectorCeiling | Remembered | Alert | Report
Source = Callable[[Situation], Iterable[Finding]]


@cache
def sources() -> Mapping[str, Source]:
    return {
        module.name: importlib.import_module(f"{__name__}.{module.name}").ceilings
        for module in pkgutil.iter_modules(__path__)
        if not module.ispkg
    }


def capacity(situation: Situation) -> Capacity:
    found = list(sources()[FUSE](situation))
    for name, source in sources().items():
        try:
            found += [] if name == FUSE else list(source(situation))
        except Exception as error:
            message = Text(
                "The capacity source %(source)s failed (%(error)s). The fuse limits still apply.",
                source=name,
                error=repr(error),
            )
            found.append(Alert("source-failed", name, message))
    lowest: dict[tuple[str, int | None], tuple[float, str]] = {}
    for ceiling in _of(found, Ceiling):
        for phase, amps in enumerate(ceiling.current_a):
            key = (ceiling.circuit, phase)
            if key not in lowest or amps < lowest[key][0]:
                lowest[key] = (amps, ceiling.source)
    return Capacity(
        {c: (lowest[c, 0][0], lowest[c, 1][0], lowest[c, 2][0]) for c in situation.site.circuits},
        {key: source for key, (_, source) in lowest.items()},
        _of(found, SumCeiling),
        _of(found, ConnectorCeiling),
        {(note.source, note.subject): note.state for note in _of(found, Remembered)},
        _of(found, Alert),
        _of(found, Report),
    )


def _of(findings: Iterable[Finding], kind: type[T]) -> tuple[T, ...]:
    return tuple([finding for finding in findings if type(finding) is kind])


def lasting_ceilings(situation: Situation) -> Iterator[Finding]:
    """What a car that waits can count on later, under the sources whose ceilings move from minute to minute.

    A pool that works is left out: it grants little to a site whose cars wait, and more once they ask.
    """
    file, snapshot = situation.site.file, situation.snapshot
    for circuit in file.circuits:
        if circuit.tcp:
            yield SumCeiling("tcp", circuit.id, circuit.tcp.max_kw * 1000 / file.voltage_v)
    if snapshot.stuck_grant_a is not None:
        stuck = replace(snapshot, grant_a=snapshot.stuck_grant_a)
        yield from sources()["pool"](replace(situation, snapshot=stuck))
