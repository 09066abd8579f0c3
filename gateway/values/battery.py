"""What a battery reports and is told. Its power is positive while it charges."""

from dataclasses import dataclass
from enum import StrEnum

BATTERY_STALE_S = 10.0


class Mode(StrEnum):
    AUTO = "auto"  # the inverter's own self-consumption
    HOLD = "hold"
    CHARGE = "charge"
    DISCHARGE = "discharge"


@dataclass(frozen=True, slots=True)
class BatteryCommand:
    mode: Mode
    power_w: float = 0.0

    @classmethod
    def at(cls, power_w: float) -> "BatteryCommand":
        return cls(Mode.CHARGE if power_w > 0 else Mode.DISCHARGE if power_w < 0 else Mode.HOLD, power_w)


AUTO = BatteryCommand(Mode.AUTO)


@dataclass(frozen=True, slots=True)
class BatteryReading:
    soc_percent: float
    power_w: float
    at_s: float
    reverts: bool = True  # by itself, when we fall silent

    def is_fresh(self, now_s: float) -> bool:
        return now_s < self.at_s + BATTERY_STALE_S


@dataclass(frozen=True, slots=True)
class BatteryDecision:
    command: BatteryCommand
    reason: str
    target: BatteryCommand  # the command, once the cars have made room for it
    since_s: float  # of the target
