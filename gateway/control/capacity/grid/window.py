"""The TCP-like charging window (Alyousef and de Meer 2019, section 4.2 and algorithm 1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.control.capacity.grid.indicator import Colour
from gateway.site.grid import TcpSettings

LARGEST_EXPONENT = 32  # the green counter grows for as long as all is well
Counters = Mapping[Colour, int]


@dataclass(frozen=True, slots=True)
class Window:
    power_kw: float
    threshold_kw: float  # where slow start ends
    counters: Counters = field(default_factory=lambda: dict.fromkeys(Colour, 0))
    colour: Colour | None = None
    action: str = "starting"


def counted(before: Counters, previous: Colour | None, colour: Colour) -> Counters:
    green, own = before[Colour.GREEN], before[colour] + 1
    if colour is Colour.GREEN:
        # The first green may be a passing one, so the other counters are not yet forgotten.
        is_first = previous is not Colour.GREEN
        return {other: max(count - 1, 0) * is_first for other, count in before.items()} | {colour: own}
    if colour is Colour.RED_HIGH:
        green += 1
    elif colour is Colour.YELLOW_HIGH:
        green += own > 1
    elif colour is Colour.RED_LOW:
        green = green - 1 if own == 1 and previous is Colour.GREEN else 0
    elif own > 1:
        green = green - 1 if own == 2 else 0
    return dict.fromkeys(Colour, 0) | {colour: own, Colour.GREEN: max(green, 0)}


def react(window: Window, colour: Colour, tcp: TcpSettings, used_kw: float | None = None) -> Window:
    """A cut starts from what the cars use, if that is known: cutting a window that they do not fill does nothing."""
    counters = counted(window.counters, window.colour, colour)
    count, power_kw, threshold_kw = counters[colour], window.power_kw, window.threshold_kw
    used_kw = power_kw if used_kw is None else min(used_kw, power_kw)
    if colour is Colour.RED_LOW and count > 1:
        action, threshold_kw, power_kw = "timeout", tcp.lambda_2 * used_kw, tcp.lambda_3 * used_kw
    elif colour is Colour.RED_LOW or (colour is Colour.YELLOW_LOW and count > 1):
        action, threshold_kw, power_kw = "decrease", tcp.lambda_1 * used_kw, tcp.lambda_1 * used_kw
    elif colour is Colour.YELLOW_LOW:
        action = "warning"
    else:
        is_slow_start = power_kw < threshold_kw
        action = "slow-start" if is_slow_start else "congestion-avoidance"
        power_kw += tcp.epsilon ** (min(counters[Colour.GREEN], LARGEST_EXPONENT) if is_slow_start else 1)
        power_kw = min(power_kw, _maximum_kw(colour, count, tcp))
    return Window(min(max(power_kw, tcp.min_kw), tcp.max_kw), threshold_kw, counters, colour, action)


def _maximum_kw(colour: Colour, count: int, tcp: TcpSettings) -> float:
    """Equation 1. A first yellow is ignored, and a first red counts as a second yellow."""
    level = 0 if colour is Colour.GREEN else (count > 1) + (colour is Colour.RED_HIGH)
    return ((1 + tcp.mu) * tcp.usual_kw, (1 + tcp.beta) * tcp.usual_kw, tcp.max_kw)[level]
