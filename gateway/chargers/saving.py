"""What is kept of a charger and its connectors across our restarts."""

import math
from datetime import datetime
from functools import lru_cache

import msgspec

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.steering import UNSTEERED, Steering
from gateway.ports.charger_commands import Reservation
from gateway.ports.reports import Identity
from gateway.store.records import SavedCharger, SavedConnector
from gateway.values.limits import SETTLE_S, LimitRecord
from gateway.values.need import DeclaredNeed, NeedSource, Trip
from gateway.values.session import Session


class ChargerState(msgspec.Struct, omit_defaults=True):
    """What a charger has told us once and will not repeat."""

    faults: dict[int, dict[str, str]] = msgspec.field(default_factory=dict)
    security_events: list[str] = msgspec.field(default_factory=list)
    further_plugs: dict[int, list[int]] = msgspec.field(default_factory=dict)
    last_used_plugs: dict[int, int] = msgspec.field(default_factory=dict)
    earlier_sessions: dict[int, int] = msgspec.field(default_factory=dict)
    reservations: dict[int, Reservation] = msgspec.field(default_factory=dict)
    certificate_request: str | None = None

    def as_json(self) -> str | None:
        text = msgspec.json.encode(self).decode()
        return None if text == "{}" else text


def _state_in(as_json: str | None) -> ChargerState:
    try:
        return msgspec.json.decode(as_json or "{}", type=ChargerState)
    except msgspec.DecodeError:
        return ChargerState()


def saved_connector(live: LiveConnector) -> SavedConnector:
    return SavedConnector(
        *live.connector.id,
        live.fallback.installed_a,
        live.fallback.is_refused,
        live.limit.highest_a if live.limit else None,
        live.need.energy_wh if live.need else None,
        live.need.departure if live.need else None,
        live.need.source if live.need else None,
        live.fallback.leftover_a,
        _as_json(live.steering),
        msgspec.json.encode(live.need.trip).decode() if live.need and live.need.trip else None,
    )


def restore_connector(
    live: LiveConnector, saved: SavedConnector, session: Session | None, now_s: float, now: datetime
) -> None:
    """Take up what an earlier run left (safety rule 4)."""
    live.session = session
    live.fallback.installed_a, live.fallback.is_refused = saved.installed_fallback_a, saved.refused_fallback
    live.fallback.leftover_a = saved.leftover_a
    live.steering = Steering.model_validate_json(saved.steering or "{}")
    if saved.need_energy_wh is not None and saved.need_departure and saved.need_source:
        trip = msgspec.json.decode(saved.need_trip, type=Trip) if saved.need_trip else None
        live.need = DeclaredNeed(
            saved.need_energy_wh, saved.need_departure, NeedSource(saved.need_source), trip
        )
    if saved.limit_a is None and not live.running_session:
        return
    live.begin_visit(now_s)
    if running := live.running_session:
        live.arrived_s = now_s - max((now - running.started).total_seconds(), 0.0)
    control = live.file.control
    live.limit = LimitRecord(
        offer_a=live.default_a if saved.limit_a is None else saved.limit_a,
        changed_at_s=now_s - SETTLE_S,
        switched_at_s=now_s - max(control.min_on_s, control.min_off_s, SETTLE_S),
        had_offer=True,
        is_default=False,
        # Our calendar may have jumped while we were down, so the lease counts as new.
        expires_at_s=now_s + control.lease_s,
        lapsed_by_s=math.inf,  # the site file may have named a longer one
        confirmed=False,
    )
    live.witness.resume_visit(live.limit.offer_a, live.lease_length_s(control.lease_s), now_s)


@lru_cache(maxsize=256)
def _as_json(steering: Steering) -> str | None:
    return None if steering == UNSTEERED else steering.model_dump_json()


def saved_charger(charger: LiveCharger) -> SavedCharger:
    known = charger.identity
    state = ChargerState(
        faults=charger.faults.standing,
        security_events=charger.security.unacknowledged,
        further_plugs=charger.plugs.further,
        last_used_plugs=charger.plugs.last_used,
        earlier_sessions=charger.reception.arrivals.earlier_sessions,
        reservations=charger.reception.reservations.accepted,
        certificate_request=charger.renewal.request,
    )
    return SavedCharger(
        charger.entry.id,
        known.vendor,
        known.model,
        known.firmware,
        charger.learned,
        charger.evidence.as_json,
        state.as_json(),
    )


def restore_charger(charger: LiveCharger, saved: SavedCharger) -> None:
    charger.identity, charger.learned = Identity(saved.vendor, saved.model, saved.firmware), saved.learned
    charger.evidence.restore(saved.evidence)
    state = _state_in(saved.state)
    charger.faults.standing = {n: own for n, own in state.faults.items() if n <= len(charger.connectors)}
    charger.security.unacknowledged = state.security_events
    charger.plugs.further, charger.plugs.last_used = state.further_plugs, state.last_used_plugs
    charger.reception.arrivals.restore(state.earlier_sessions)
    charger.reception.reservations.accepted, charger.renewal.request = (
        state.reservations,
        state.certificate_request,
    )
    for number in charger.connectors:
        charger.reception.apply_tag(number)
