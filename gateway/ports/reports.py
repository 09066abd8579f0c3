"""A limit that a charger has from another controller, and has told us of."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class StationLimit:
    periods: tuple[tuple[float, float], ...]  # from when, in steady seconds, and the amps; in order
    ends_s: float

    def at(self, now_s: float) -> float | None:
        if now_s >= self.ends_s:
            return None
        return next((limit_a for from_s, limit_a in reversed(self.periods) if from_s <= now_s), None)
