"""Checks a charger's `phases` against the phases on which its car's steps show on the meter."""

from msgspec.structs import replace

from gateway.values.phases import PHASES
from gateway.values.wiring import WiringDoubt

CONFIRMED_AFTER_STEPS = 3


def with_step(
    doubt: WiringDoubt | None, declared: tuple[int, ...], shown_on: frozenset[int]
) -> WiringDoubt | None:
    """A car uses the charger's first terminals, so its step has to show on the first of `declared`."""
    if shown_on == frozenset(declared[: len(shown_on)]):
        if doubt is None or len(shown_on) == len(PHASES):  # any rotation looks alike on all three
            return doubt if doubt and doubt.is_confirmed else None
        return replace(doubt, steps=doubt.steps - 1) if doubt.steps > 1 else None
    shown = _explaining(declared, shown_on)
    if doubt is None or (doubt.shown != shown and not doubt.is_confirmed):
        return WiringDoubt(declared, shown)
    steps = min(doubt.steps + 1, CONFIRMED_AFTER_STEPS)
    return WiringDoubt(declared, shown, steps, doubt.is_confirmed or steps == CONFIRMED_AFTER_STEPS)


def _explaining(declared: tuple[int, ...], shown_on: frozenset[int]) -> tuple[int, ...]:
    """The wiring that puts the car on those phases, and keeps the declared order of rotation."""
    turn = (declared[1] - declared[0]) % 3 if len(declared) > 1 else 1
    rotations = [tuple((declared[0] + shift + turn * n) % 3 for n in range(3)) for shift in PHASES]
    fitting = next(rotation for rotation in rotations if frozenset(rotation[: len(shown_on)]) == shown_on)
    return fitting[: max(len(declared), len(shown_on))]
