"""A quantity over time, constant within each interval."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Self


@dataclass(frozen=True, slots=True)
class Series:
    starts_s: tuple[float, ...]  # Unix times, in order
    values: tuple[float, ...]
    step_s: float

    @property
    def end_s(self) -> float:
        return self.starts_s[-1] + self.step_s if self.starts_s else -math.inf

    def at(self, unix_s: float) -> float | None:
        """None outside the series. Within a gap, the value before it."""
        index = bisect_right(self.starts_s, unix_s) - 1
        return self.values[index] if index >= 0 and unix_s < self.end_s else None

    def next_change_s(self, unix_s: float) -> float:
        index = bisect_right(self.starts_s, unix_s)
        return self.starts_s[index] if index < len(self.starts_s) else math.inf

    def scaled(self, factor: float) -> Self:
        return replace(self, values=tuple(value * factor for value in self.values))

    def coarser(self, count: int) -> Self:
        """With the mean of every `count` intervals."""
        means = tuple(
            fmean(self.values[start : start + count]) for start in range(0, len(self.values), count)
        )
        return replace(self, starts_s=self.starts_s[::count], values=means, step_s=self.step_s * count)

    def shifted(self, by_s: float) -> Self:
        return replace(self, starts_s=tuple(at_s + by_s for at_s in self.starts_s))
