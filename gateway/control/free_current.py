"""The current still free on every circuit and phase."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from msgspec import Struct

from gateway.values.phases import PHASES, Currents

ROUNDING_A = 1e-6
ALL_PHASES: Currents = (1.0, 1.0, 1.0)


class Bottleneck(Struct, frozen=True, gc=False):
    circuit: str
    phase: int | None
    source: str | None = None  # of a `SumCeiling`


@dataclass(frozen=True, slots=True)
class SumCeiling:
    """A ceiling on a weighted sum of a circuit's charging currents: on their power, or on their imbalance."""

    source: str
    circuit: str
    current_a: float
    weights: Currents = ALL_PHASES
    includes_other_load: bool = False  # so a battery can make room under it
    is_strict: bool = False  # not even an idle car is offered current beyond it

    def of(self, amps: Sequence[float]) -> float:
        return self.weights[0] * amps[0] + self.weights[1] * amps[1] + self.weights[2] * amps[2]


class FreeCurrent:
    def __init__(self, free_a: Mapping[str, Currents], sums: Iterable[SumCeiling] = ()) -> None:
        self._free_a = {circuit: list(amps) for circuit, amps in free_a.items()}
        # What is taken shows in `_free_a`, so each sum is kept as the least that may remain there.
        self._floors_a: dict[str, list[tuple[SumCeiling, float]]] = {}
        for ceiling in sums:
            floor_a = ceiling.of(free_a[ceiling.circuit]) - ceiling.current_a
            self._floors_a.setdefault(ceiling.circuit, []).append((ceiling, floor_a))

    @property
    def has_sums(self) -> bool:
        return bool(self._floors_a)

    def copy(self) -> "FreeCurrent":
        free = FreeCurrent({})
        free._free_a = {circuit: amps.copy() for circuit, amps in self._free_a.items()}
        free._floors_a = self._floors_a
        return free

    def free_a(self) -> dict[str, Currents]:
        return {circuit: (amps[0], amps[1], amps[2]) for circuit, amps in self._free_a.items()}

    def bottleneck(self, path: Sequence[str], extra_a: Currents) -> Bottleneck | None:
        """Where `extra_a` does not fit. A phase that it does not load may be as full as it likes."""
        l1, l2, l3 = extra_a
        for circuit in path:
            free_a = self._free_a[circuit]
            if l1 > ROUNDING_A and l1 > free_a[0] + ROUNDING_A:
                return Bottleneck(circuit, 0)
            if l2 > ROUNDING_A and l2 > free_a[1] + ROUNDING_A:
                return Bottleneck(circuit, 1)
            if l3 > ROUNDING_A and l3 > free_a[2] + ROUNDING_A:
                return Bottleneck(circuit, 2)
            for ceiling, floor_a in self._floors_a.get(circuit, ()):
                amps = ceiling.of(extra_a)
                if amps > _slack_a(ceiling) and amps > ceiling.of(free_a) - floor_a + ROUNDING_A:
                    return Bottleneck(circuit, None, ceiling.source)
        return None

    def take(self, path: Sequence[str], extra_a: Currents) -> None:
        """Book current, fitting or not. Negative values give it back."""
        for circuit in path:
            free_a = self._free_a[circuit]
            free_a[0] -= extra_a[0]
            free_a[1] -= extra_a[1]
            free_a[2] -= extra_a[2]

    def stretch(self, circuit: str, extra_a: Currents) -> None:
        """Add room, except under the strict ceilings."""
        self.take([circuit], (-extra_a[0], -extra_a[1], -extra_a[2]))
        if circuit in self._floors_a:
            floors_a = [(c, floor_a + c.is_strict * c.of(extra_a)) for c, floor_a in self._floors_a[circuit]]
            self._floors_a = {**self._floors_a, circuit: floors_a}

    def is_overdrawn(self, path: Sequence[str], used_a: Currents) -> bool:
        """Whether anything that `used_a` loads has been booked past its room."""
        for circuit in path:
            free_a = self._free_a[circuit]
            for phase in PHASES:
                if used_a[phase] > 0 and free_a[phase] < -ROUNDING_A:
                    return True
            for ceiling, floor_a in self._floors_a.get(circuit, ()):
                if ceiling.of(used_a) > _slack_a(ceiling) and ceiling.of(free_a) < floor_a - ROUNDING_A:
                    return True
        return False

    def couples_phases(self, path: Sequence[str]) -> bool:
        """Whether current on one phase can make room on another."""
        floors = self._floors_a
        return bool(floors) and any(
            min(c.weights) < 0 for circuit in path for c, _ in floors.get(circuit, ())
        )


def _slack_a(ceiling: SumCeiling) -> float:
    """A three-phase car is never held back for the noise between its phases."""
    return 0.5 if min(ceiling.weights) < 0 else ROUNDING_A
