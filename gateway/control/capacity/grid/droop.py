"""Voltage droop with its lag filter (Danner 2023, section 3.5.1.2)."""

import math

from gateway.site.grid import DroopSettings

LOWEST_POWER_FACTOR = 0.9
REACTIVE_FROM_PU, REACTIVE_FULL_PU = 0.03, 0.07  # away from the nominal voltage


def active_share(voltage_pu: float, droop: DroopSettings) -> float:
    """P(U): the share of its rating that a charger may use."""
    return min(max((voltage_pu - droop.zero_pu) / (droop.full_pu - droop.zero_pu), 0.0), 1.0)


def reactive_ratio(voltage_pu: float) -> float:
    """Q(U), over the active power. Negative is fed in, which lifts the voltage."""
    share = (abs(voltage_pu - 1) - REACTIVE_FROM_PU) / (REACTIVE_FULL_PU - REACTIVE_FROM_PU)
    return math.copysign(min(max(share, 0.0), 1.0) * math.tan(math.acos(LOWEST_POWER_FACTOR)), voltage_pu - 1)


def lagged(before: float, target: float, passed_s: float, lag_s: float) -> float:
    """Equation 3.22 for any step: after `lag_s` it has gone 1 - 1/e of the way."""
    return target + (before - target) * math.exp(-max(passed_s, 0.0) / lag_s)
