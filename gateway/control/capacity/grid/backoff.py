"""One DCF or EDCA procedure, which contends for one ampere in slots of a minute (Danner 2023, section 3.4.2)."""

import math
from enum import IntEnum
from typing import NamedTuple

FRAME_SLOTS = 15
BUSY_FROM = 0.9  # of the limit
_MASK = (1 << 64) - 1


class Signal(IntEnum):
    FREE = 0
    BUSY = 1
    COLLISION = 2


class AccessClass(NamedTuple):
    least_window: int
    greatest_window: int
    delay: int


DCF = AccessClass(16, 256, 0)
EDCA = tuple(
    AccessClass(least, 8 << number, number) for number, least in enumerate((4, 4, 8, 8, 16, 16))
)  # table 3.2


class Procedure(NamedTuple):
    window: int
    backoff: int | None  # None while it charges
    delay: int = 0
    charged: int = 0  # slots since it began
    clean: int = 0  # of those, since a collision or the last halving


def class_of(time_to_charge_s: float, remaining_stay_s: float) -> AccessClass:
    """Equation 3.20."""
    fits = max(remaining_stay_s, 1.0) / max(time_to_charge_s, 1e-3)
    return EDCA[max(0, min(math.floor(math.log(fits) + 1), len(EDCA) - 1))]


def signal_of(load_a: float, limit_a: float) -> Signal:
    return (
        Signal.COLLISION if load_a > limit_a else Signal.BUSY if load_a > BUSY_FROM * limit_a else Signal.FREE
    )


def luck(seed: int) -> int:
    """Scatters a counter, so that the core needs no source of randomness."""
    for factor in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        seed = (seed ^ seed >> 32) * factor & _MASK
    return seed >> 32


def on_arrival(signal: Signal, own: AccessClass, seed: int) -> Procedure:
    return Procedure(
        own.least_window, None if signal is Signal.FREE else luck(seed) % own.least_window, own.delay
    )


def after_slot(procedure: Procedure, signal: Signal, own: AccessClass, seed: int) -> Procedure:
    window, backoff, delay, charged, clean = procedure
    if backoff is not None:
        if signal:
            return procedure if delay == own.delay else Procedure(window, backoff, own.delay)
        if delay:
            return Procedure(window, backoff, delay - 1)
        return Procedure(window, backoff - 1 if backoff > 1 else None)
    charged, clean = charged + 1, clean + 1
    if signal is Signal.COLLISION:
        window, clean, stops = 2 * window, 0, luck(seed) >> 16 & 1 == 0
    else:
        window, clean = (window // 2, 0) if clean == FRAME_SLOTS else (window, clean)
        stops = signal is Signal.BUSY and charged >= FRAME_SLOTS
    window = min(max(window, own.least_window), own.greatest_window)
    return (
        Procedure(window, luck(seed) % window, own.delay)
        if stops
        else Procedure(window, None, 0, charged, clean)
    )
