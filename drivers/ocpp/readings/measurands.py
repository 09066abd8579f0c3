"""What one sampled value means, however it is labelled."""

from enum import IntEnum, auto
from typing import NamedTuple


class Quantity(IntEnum):
    CURRENT = auto()
    POWER = auto()
    ENERGY = auto()
    ENERGY_AT_START = auto()
    VOLTAGE = auto()
    CURRENT_AT_START = auto()
    POWER_AT_START = auto()


AT_START = {
    Quantity.CURRENT: Quantity.CURRENT_AT_START,
    Quantity.POWER: Quantity.POWER_AT_START,
    Quantity.ENERGY: Quantity.ENERGY_AT_START,
}

NEUTRAL, NO_PHASE = 3, 4  # beside the terminals 0 to 2
OUTLET, ELSEWHERE, INLET = 0, 1, 2  # locations, best first; the inlet may be the whole house

_QUANTITIES = {
    "current.import": Quantity.CURRENT,
    "power.active.import": Quantity.POWER,
    "energy.active.import.register": Quantity.ENERGY,
    "voltage": Quantity.VOLTAGE,
}
# "Wh" is the schema's default for every measurand, and some chargers write it out.
_SCALES = {
    Quantity.CURRENT: {"": 1.0, "a": 1.0, "amp": 1.0, "ma": 0.001, "wh": 1.0},
    Quantity.POWER: {"": 1.0, "w": 1.0, "kw": 1000.0, "wh": 1.0},
    Quantity.ENERGY: {"": 1.0, "wh": 1.0, "kwh": 1000.0},
    Quantity.VOLTAGE: {"": 1.0, "v": 1.0, "volt": 1.0, "wh": 1.0},
}
_PHASES = {"": NO_PHASE, "n": NEUTRAL, "l1": 0, "l2": 1, "l3": 2, "l1-n": 0, "l2-n": 1, "l3-n": 2}
_LOCATIONS = {"": OUTLET, "outlet": OUTLET, "inlet": INLET}


class Meaning(NamedTuple):
    quantity: Quantity | None  # None: of no use to us
    phase: int = NO_PHASE
    location: int = OUTLET
    scale: float = 1.0  # to A, W, Wh or V
    repair: str | None = None


def meaning(measurand: str, phase: str, unit: str, location: str, context: str) -> Meaning:
    """Labels that were left out are empty strings."""
    measurand, phase, unit = measurand.strip().lower(), phase.strip().lower(), unit.strip().lower()
    repair = None
    if measurand[-3:] in (".l1", ".l2", ".l3"):
        measurand, phase, repair = measurand[:-3], measurand[-2:], "phase-label"
    quantity = _QUANTITIES.get(measurand or "energy.active.import.register")
    if quantity is None or phase not in _PHASES:
        return Meaning(None)
    if unit not in _SCALES[quantity]:
        return Meaning(None, repair="unknown-unit")
    scale = _SCALES[quantity][unit]
    if quantity is Quantity.CURRENT and phase.endswith("-n"):
        repair = "phase-label"
    if context.strip().lower() == "transaction.begin":
        quantity = AT_START.get(quantity)  # kept apart, since some chargers repeat it in every message
    return Meaning(
        quantity, _PHASES[phase], _LOCATIONS.get(location.strip().lower(), ELSEWHERE), scale, repair
    )
