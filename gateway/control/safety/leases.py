"""Safety rule 3: how long a limit lasts, and when it is renewed.

A limit above the fallback is a lease. One below it is a hold: its end raises the load, so it has to outlast
every lease, including leases that are yet to be granted before it is next renewed.
"""

from gateway.control.snapshot import ConnectorSnapshot
from gateway.site.model import ControlSettings
from gateway.values.limits import HOLD_LASTS, HOLD_RENEWED_BELOW, LimitRecord


def has_leases(state: ConnectorSnapshot) -> bool:
    # With no fallback beneath it, an expired limit would leave the car unlimited.
    return state.has_fallback and state.quirks.expiry != "none"


def equals_fallback(limit_a: int, state: ConnectorSnapshot) -> bool:
    # A fallback in watts is worked out for one phase, so a three-phase car gets too little from it.
    return state.has_fallback and limit_a == state.default_a and state.quirks.unit == "A"


def validity_s(
    limit_a: int, state: ConnectorSnapshot, control: ControlSettings, *, all_leases_end: bool
) -> int | None:
    """How long a limit should last; None for the rest of the session."""
    if not has_leases(state):
        return None
    if limit_a >= state.default_a:
        return control.lease_s
    return HOLD_LASTS * control.lease_s if all_leases_end else None


def needs_renewal(
    limit: LimitRecord,
    state: ConnectorSnapshot,
    valid_for_s: int | None,
    control: ControlSettings,
    now_s: float,
) -> bool:
    """Whether the limit in force has to be written again, although it stays the same."""
    if limit.is_default:
        return (
            not equals_fallback(state.default_a, state)
            or limit.unanswered_a is not None
            or limit.failures > 0
        )
    if not limit.confirmed or limit.failures or (limit.expires_at_s is None) != (valid_for_s is None):
        return True
    if limit.expires_at_s is None or equals_fallback(limit.offer_a, state):
        return False
    remaining_s = limit.expires_at_s - now_s
    if limit.offer_a < state.default_a:
        return remaining_s < HOLD_RENEWED_BELOW * control.lease_s
    return remaining_s < (control.lease_s + control.interval_s) / 2
