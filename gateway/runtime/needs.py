"""What a car needs by when, and on whose word."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

LONGEST_STAY = timedelta(days=366)


class NeedSource(StrEnum):
    """The most trusted first."""

    DRIVER = "driver"
    CAR = "car"
    TAG = "tag"
    HISTORY = "history"

    def outranks(self, other: "NeedSource") -> bool:
        order = list(NeedSource)
        return order.index(self) < order.index(other)


@dataclass(frozen=True, slots=True)
class DeclaredNeed:
    energy_wh: float  # for the whole session
    departure: datetime
    source: NeedSource = NeedSource.DRIVER
