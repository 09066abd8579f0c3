"""The current still free on every circuit and phase."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gateway.control.phases import Currents

ROUNDING_A = 1e-6


class Bottleneck(NamedTuple):
    circuit: str
    phase: int


class Room:
    def __init__(self, free_a: Mapping[str, Currents]) -> None:
        self._free_a = {circuit: list(amps) for circuit, amps in free_a.items()}

    def free_a(self) -> dict[str, Currents]:
        return {circuit: (amps[0], amps[1], amps[2]) for circuit, amps in self._free_a.items()}

    def bottleneck(self, path: Sequence[str], extra_a: Currents) -> Bottleneck | None:
        """Where `extra_a` does not fit. A phase that it does not load may be as full as it likes."""
        for circuit in path:
            free_a = self._free_a[circuit]
            for phase, amps in enumerate(extra_a):
                if amps > ROUNDING_A and amps > free_a[phase] + ROUNDING_A:
                    return Bottleneck(circuit, phase)
        return None

    def take(self, path: Sequence[str], extra_a: Currents) -> None:
        """Book current, fitting or not. Negative values give it back."""
        for circuit in path:
            free_a = self._free_a[circuit]
            free_a[0] -= extra_a[0]
            free_a[1] -= extra_a[1]
            free_a[2] -= extra_a[2]

    def is_overdrawn(self, path: Sequence[str], used_a: Currents) -> bool:
        """Whether any of the phases that `used_a` loads has been booked past its room."""
        return any(
            amps > 0 and free_a < -ROUNDING_A
            for circuit in path
            for amps, free_a in zip(used_a, self._free_a[circuit], strict=True)
        )
