"""A stationary battery with its inverter. No I/O: time is an argument. Power is positive while it charges."""

import math
from dataclasses import dataclass


@dataclass
class Battery:
    capacity_kwh: float = 10
    max_w: float = 10_000
    soc_percent: float = 50
    efficiency: float = 0.95  # each way
    reaction_s: float = 1.0
    power_w: float = 0.0
    time_s: float | None = None

    def __post_init__(self) -> None:
        self._setpoint_w: float | None = None  # None: its own self-consumption
        self._coming: tuple[float, float | None] | None = None
        self._reverts: tuple[float, float | None] = (math.inf, None)

    @property
    def is_automatic(self) -> bool:
        return self._setpoint_w is None

    def command(
        self, setpoint_w: float | None, now_s: float, revert_s: float = math.inf, then_w: float | None = None
    ) -> None:
        self._coming = (self._coming[0] if self._coming else now_s + self.reaction_s, setpoint_w)
        self._reverts = (now_s + revert_s, then_w)

    def advance(self, to_s: float, site_w: float) -> float:
        """`site_w` is the import that there would be without it. Returns its power from now on."""
        hours = 0.0 if self.time_s is None else (to_s - self.time_s) / 3600
        stored_wh = self.power_w * hours * (self.efficiency if self.power_w > 0 else 1 / self.efficiency)
        self.soc_percent = min(max(self.soc_percent + stored_wh / self.capacity_kwh / 10, 0.0), 100.0)
        self.time_s = to_s
        if self._coming and to_s >= self._coming[0]:
            self._setpoint_w, self._coming = self._coming[1], None
        if to_s >= self._reverts[0]:
            self._setpoint_w, self._reverts = self._reverts[1], (math.inf, None)
        wanted_w = -site_w if self._setpoint_w is None else self._setpoint_w
        lowest_w, highest_w = -self.max_w * (self.soc_percent > 0), self.max_w * (self.soc_percent < 100)
        self.power_w = min(max(wanted_w, lowest_w), highest_w)
        return self.power_w
