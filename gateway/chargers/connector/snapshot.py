"""A live connector, frozen for one control cycle."""

from datetime import datetime

from gateway.chargers.connector.live import LiveConnector
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.ports.evidence import Promise
from gateway.ports.reports import Status


def snapshot_of(live: LiveConnector, online: bool, now_s: float, now: datetime) -> ConnectorSnapshot:
    """It also brings the connector up to date with what time and absence have done to its limits."""
    visit, broken = None, live.evidence.broken
    may_be_unlimited = broken - {Promise.LEASE_ENDS} or live.quirks.after_power_cut == "unlimited"
    if not online:
        live.witness.note_absence()
        if may_be_unlimited and live.connector.controlled:
            live.lose_limits()
    if live.limit:
        if not online and live.quirks.expiry == "proven" and live.has_fallback and not broken:
            live.limit = live.limit.lapsed(live.default_a, now_s)
        session, need = live.running_session, live.need
        visit = Visit(
            live.visit_key,
            live.arrived_s,
            live.limit,
            live.readings.for_control,
            (session.energy_wh or 0.0) if session else 0.0,
            need.for_control(now_s, now) if need else None,
            live.cable_max_a,
            live.status_since_s if live.status is Status.SUSPENDED_EV else None,
            live.status_since_s if live.status is Status.CHARGING else None,
            live.visit_priority,
            tuple(live.ceilings.in_force_a(live.steering, session, now_s)),
            live.steering.solar,
            live.steering.mode == "boost",
            live.status_since_s if live.status is Status.SUSPENDED_EVSE else None,
        )
    elif live.need and live.need.departure < now:
        live.need = None  # declared for a car that never came
    expects_car = now_s < live.expects_car_until_s
    return ConnectorSnapshot(
        online,
        live.default_a,
        live.has_fallback,
        visit,
        expects_car,
        live.vacated_at_s,
        live.quirks,
        live.readings.voltages_v(now_s) if live.uses_voltage else (),
        Promise.LEASE_ENDS in broken,
        live.evidence.wiring_doubt(live.connector.id.number, live.connector.phases),
        live.sensors.tells_pauses,
    )
