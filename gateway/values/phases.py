"""Currents on the three grid phases."""

from collections.abc import Iterable, Sequence

NOISE_A = 0.5  # less than this on a phase, or between two readings, is not current
DRAWING_A = 1.0
OVERSHOOT_TOLERANCE_A = 1.0

Currents = tuple[float, float, float]
PartialCurrents = tuple[float | None, float | None, float | None]  # None: not measured, which is not zero

NO_CURRENT: Currents = (0.0, 0.0, 0.0)
PHASES = (0, 1, 2)


def on_phases(current_a: float, phases: Sequence[int]) -> Currents:
    return (
        current_a if 0 in phases else 0.0,
        current_a if 1 in phases else 0.0,
        current_a if 2 in phases else 0.0,
    )


def in_grid_phases(terminal_a: Sequence[float | None], wiring: Sequence[int]) -> PartialCurrents:
    """Undo a charger's rotation. Called once, where a reading enters the gateway."""
    grid_a: list[float | None] = [0.0, 0.0, 0.0]
    for terminal, phase in enumerate(wiring):
        grid_a[phase] = terminal_a[terminal]
    return (grid_a[0], grid_a[1], grid_a[2])


def filled(partial: PartialCurrents, unknown: Currents) -> Currents:
    l1, l2, l3 = partial
    return (
        unknown[0] if l1 is None else l1,
        unknown[1] if l2 is None else l2,
        unknown[2] if l3 is None else l3,
    )


def total(parts: Iterable[Currents]) -> Currents:
    l1 = l2 = l3 = 0.0
    for part in parts:
        l1 += part[0]
        l2 += part[1]
        l3 += part[2]
    return (l1, l2, l3)


def minus(a: Currents, b: Currents) -> Currents:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def larger(a: Currents, b: Currents) -> Currents:
    (a1, a2, a3), (b1, b2, b3) = a, b
    return (a1 if a1 > b1 else b1, a2 if a2 > b2 else b2, a3 if a3 > b3 else b3)  # `max` takes thrice as long


def smaller(a: Currents, b: Currents) -> Currents:
    return (min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]))
