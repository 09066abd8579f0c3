"""A session's energy, from a register that may restart, jump or begin with a false zero."""

from msgspec.structs import replace

from gateway.values.session import Session

ROUNDING_WH = 100.0  # the start may be given in Wh and the samples in tenths of a kWh
RESTART_SLACK_WH = 1000.0
# Generous, because a charger's clock may understate the time passed and real energy must never be dropped.
JUMP_SLACK_WH = 50_000.0


def with_register(session: Session, register_wh: float, possible_wh: float) -> Session:
    """`possible_wh` is the most that the connector can have delivered since the register was last seen."""
    if session.baseline_wh is None or session.meter_start_wh is None:
        return replace(session, meter_start_wh=register_wh, baseline_wh=register_wh, energy_wh=0.0)
    energy_wh = session.energy_wh or 0.0
    # After a glitch the register returns to its first baseline. The higher one gives the smaller step.
    first_wh, latest_wh = session.meter_start_wh, session.baseline_wh
    for baseline_wh in (first_wh, latest_wh) if first_wh > latest_wh else (latest_wh, first_wh):
        step_wh = register_wh - baseline_wh - energy_wh
        if -ROUNDING_WH <= step_wh <= possible_wh + JUMP_SLACK_WH:
            return replace(session, baseline_wh=baseline_wh, energy_wh=energy_wh + max(step_wh, 0.0))
    slack_wh = max(RESTART_SLACK_WH, min(session.meter_start_wh / 10, JUMP_SLACK_WH))
    if energy_wh == 0 and 0 < register_wh <= possible_wh + slack_wh:
        return replace(session, baseline_wh=0.0, energy_wh=register_wh)  # it counts each session from zero
    return replace(session, baseline_wh=register_wh - energy_wh, meter_jumped=True)


def with_start(session: Session, start_wh: float, possible_wh: float) -> Session:
    """Add what was drawn before the first reading that we saw."""
    if session.meter_start_wh is None or session.baseline_wh is None:
        return replace(with_register(session, start_wh, 0.0), start_unmeasured=False)
    missed_wh = session.meter_start_wh - start_wh
    if -ROUNDING_WH <= missed_wh <= 0:
        return replace(session, start_unmeasured=False)
    if session.meter_jumped or not 0 < missed_wh <= possible_wh + RESTART_SLACK_WH:
        return session
    energy_wh = (session.energy_wh or 0.0) + missed_wh
    baseline_wh = session.baseline_wh - missed_wh
    return replace(
        session, meter_start_wh=start_wh, baseline_wh=baseline_wh, energy_wh=energy_wh, start_unmeasured=False
    )


def with_cost(updated: Session, before: Session, price: float | None) -> Session:
    """Once some of its energy has had no price, a session's cost stays unknown."""
    added_wh = (updated.energy_wh or 0.0) - (before.energy_wh or 0.0)
    if not added_wh:
        return updated
    if price is None or (before.cost is None and before.energy_wh):
        return updated if updated.cost is None else replace(updated, cost=None)
    return replace(updated, cost=(before.cost or 0.0) + price * added_wh / 1000)


def with_solar(updated: Session, before: Session, share: float | None) -> Session:
    added_wh = (updated.energy_wh or 0.0) - (before.energy_wh or 0.0)
    if share is None or added_wh <= 0:
        return updated
    return replace(
        updated, solar_wh=before.solar_wh + share * added_wh, sourced_wh=before.sourced_wh + added_wh
    )
