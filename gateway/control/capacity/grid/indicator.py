"""The PQ indicator of Alyousef and de Meer (2019, section 3.3): -1 calls for a cut, +1 for more load."""

from collections.abc import Iterable, Sequence
from enum import StrEnum

AT_THRESHOLDS = (-1.0, -0.7, -0.3, 0.3, 0.7, 1.0)
YELLOW, RED = 0.3, 0.7
STALE = -0.5  # what is unknown is a warning, so the window shrinks until the input is back
ROUNDING = 1e-9


class Colour(StrEnum):
    RED_LOW = "red-"
    YELLOW_LOW = "yellow-"
    GREEN = "green"
    YELLOW_HIGH = "yellow+"
    RED_HIGH = "red+"


def colour_of(value: float) -> Colour:
    if abs(value) <= YELLOW + ROUNDING:
        return Colour.GREEN
    if abs(value) <= RED + ROUNDING:
        return Colour.YELLOW_LOW if value < 0 else Colour.YELLOW_HIGH
    return Colour.RED_LOW if value < 0 else Colour.RED_HIGH


def indicate(measured: float, thresholds: Sequence[float]) -> float:
    """Linear between the six thresholds. If the last ones are equal, their colours never show."""
    sign = 1 if thresholds[0] < thresholds[-1] else -1
    points, measured = [sign * threshold for threshold in thresholds], sign * measured
    if measured <= points[0]:
        return AT_THRESHOLDS[0]
    for index in range(1, len(points)):
        if measured <= points[index]:
            share = (measured - points[index - 1]) / (points[index] - points[index - 1])
            return AT_THRESHOLDS[index - 1] + share * (AT_THRESHOLDS[index] - AT_THRESHOLDS[index - 1])
    return AT_THRESHOLDS[points.index(points[-1])]


def of_phases(volts: Iterable[float], thresholds: Sequence[float]) -> float | None:
    values = sorted(indicate(own, thresholds) for own in volts)
    return combined([values[0], values[-1]]) if values else None


def combined(values: Sequence[float | None]) -> float:
    """The first that is not green decides, but a call to raise never beats a call to cut. None is stale."""
    known = [value for value in values if value is not None]
    calling = [value for value in known if colour_of(value) is not Colour.GREEN]
    if cuts := [value for value in calling if value < 0]:
        return cuts[0]
    if len(known) < len(values) or not known:
        return STALE
    return calling[0] if calling else min(known)


def weighted(history: Sequence[float]) -> float:
    """Equation 2, oldest first, with weights that rise linearly."""
    return sum(weight * value for weight, value in enumerate(history, 1)) / sum(range(len(history) + 1))
