"""How much a charger tells of what its cars draw."""

from dataclasses import dataclass
from enum import Enum

QUICK_PERIOD_S = 10


class Measures(Enum):
    CURRENTS = "currents"  # on each phase, with the register
    POWER = "power"
    REGISTER = "register"
    NOTHING = "nothing"


@dataclass(frozen=True)
class Reporting:
    measures: Measures = Measures.CURRENTS
    period_s: int | None = QUICK_PERIOD_S
    takes_triggers: bool = True

    def __str__(self):
        return f"{self.measures.value} every {self.period_s} s" if self.has_meter else "no meter"

    @property
    def has_meter(self):
        return self.measures is not Measures.NOTHING

    def takes_setting(self, name, value):
        """By the setting's name in either version."""
        if name in ("MeterValueSampleInterval", "TxUpdatedInterval"):
            return self.has_meter and int(value) >= self.period_s
        if name in ("MeterValuesSampledData", "TxUpdatedMeasurands"):
            return self.measures is Measures.CURRENTS or value == MEASURANDS.get(self.measures)
        return True


FULL = Reporting()
MEASURANDS = {Measures.POWER: "Power.Active.Import", Measures.REGISTER: "Energy.Active.Import.Register"}
FULL_SHARE = 0.375
SPARSE = (
    (Measures.CURRENTS, 30),
    (Measures.CURRENTS, 60),
    (Measures.POWER, 10),
    (Measures.POWER, 30),
    (Measures.REGISTER, 60),
    (Measures.NOTHING, None),
)


def random_reporting(rng):
    if rng.random() < FULL_SHARE:
        return FULL
    return Reporting(*rng.choice(SPARSE), takes_triggers=rng.random() < 0.5)
