"""The site at this moment. Unknown values are null, never 0; lists of three are in grid phases."""

from collections.abc import Iterable
from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.ceilings import NOT_AUTHORIZED
from gateway.chargers.connector.live import LiveConnector
from gateway.control.decision import Cause, Report
from gateway.control.estimate.bounds import Source
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.equipment.battery import LiveBattery
from gateway.equipment.meter import LiveMeter
from gateway.runtime.gateway import Gateway
from gateway.site.devices import PHASE_NAMES
from gateway.site.model import MAX_PRIORITY
from gateway.site.names import Names, connector_name
from gateway.site.topology import Circuit
from gateway.web.api.limits import LimitStatus, limit_status
from gateway.web.lookups import TheGateway
from gateway.web.reasons import in_words, why_held_at_zero, why_nothing_runs, without_a_session
from gateway.web.roles import for_viewers
from gateway.web.safety import ChargerSafety, SiteSafety, Worded, charger_safety, site_safety

routes = APIRouter()

PerPhase = list[float | None]


class CircuitStatus(BaseModel):
    id: str
    name: str = Field(description="from the site file, or else the id")
    parent: str | None
    limit_a: float
    load_a: PerPhase | None
    other_load_a: PerPhase | None
    booked_a: PerPhase | None


class MeterStatus(BaseModel):
    id: str
    ok: bool
    current_a: PerPhase | None
    voltage_v: PerPhase | None
    power_w: float | None
    error: Worded | None


class BatteryStatus(BaseModel):
    id: str
    ok: bool
    soc_percent: float | None
    power_w: float | None = Field(description="positive while it charges")
    mode: str | None
    setpoint_w: float | None
    reason: str | None
    error: Worded | None


class NeedStatus(BaseModel):
    departure: datetime
    energy_kwh: float
    source: str
    trip_kwh: float | None


class ConnectorStatus(BaseModel):
    charger: str
    connector: int
    name: str = Field(description="its charger's name, with its number if that is needed; or else `ID/N`")
    circuit: str
    online: bool
    status: str | None
    error_code: str | None
    current_a: PerPhase | None
    power_w: float | None
    limit_a: int | None
    fallback_a: int
    priority: int
    mode: str = Field(description="auto, paused or boost")
    solar: str
    booked_a: PerPhase | None
    reason: str | None
    reason_text: Worded | None
    session_energy_wh: float | None
    need: NeedStatus | None
    reserved_until: datetime | None
    car_max_a: float | None
    car_phases: list[str] | None = Field(description="the grid phases that the car was seen to use")
    prediction_error_a: float | None


class ChargerStatus(BaseModel):
    id: str
    name: str = Field(description="from the site file, or else the id")
    online: bool
    protocol: str | None
    vendor: str | None
    model: str | None
    firmware: str | None
    quirk_profile: str | None
    progress: dict[str, str]
    profile_writes: int
    repairs: dict[str, int]
    backend_online: bool | None
    backend_waiting: int | None = Field(description="messages that its billing backend is owed")
    without_gateway: ChargerSafety


class AlertStatus(BaseModel):
    kind: str
    subject: str
    message: str
    since: datetime


class SiteStatus(BaseModel):
    name: str
    time: datetime
    policy: str
    circuits: list[CircuitStatus]
    meters: list[MeterStatus]
    pv: list[MeterStatus]
    batteries: list[BatteryStatus]
    chargers: list[ChargerStatus]
    connectors: list[ConnectorStatus]
    limits: list[LimitStatus]
    controllers: list[Report]
    alerts: list[AlertStatus]
    without_gateway: SiteSafety


@routes.get("/status")
@for_viewers
async def status(gateway: TheGateway) -> SiteStatus:
    """Circuits, meters, PV, batteries, chargers, connectors and alerts, as they are now."""
    return site_status(gateway)


def site_status(gateway: Gateway, connectors: Iterable[LiveConnector] | None = None) -> SiteStatus:
    """With all the connectors, or only those given."""
    file = gateway.site.file
    names = Names(file)
    chargers = [charger_status(charger) for charger in gateway.chargers.values()]
    return SiteStatus(
        name=file.name,
        time=gateway.clock.utc_now(),
        policy=file.control.policy,
        circuits=[_circuit(gateway, gateway.site.circuits[entry.id], names) for entry in file.circuits],
        meters=[_meter(meter) for meter in gateway.equipment.meters.values()],
        pv=[_meter(inverter) for inverter in gateway.equipment.pv.values()],
        batteries=[_battery(gateway, battery) for battery in gateway.equipment.batteries.values()],
        chargers=chargers,
        connectors=connector_statuses(
            gateway, gateway.connectors.values() if connectors is None else connectors
        ),
        limits=[limit_status(held) for held in gateway.limits.held],
        controllers=list(gateway.decision.reports) if gateway.decision else [],
        alerts=[
            AlertStatus(kind=s.alert.kind, subject=s.alert.subject, message=s.alert.message, since=s.since)
            for s in gateway.alerts.standing
        ],
        without_gateway=site_safety(gateway.site, {c.id: c.without_gateway.verdict for c in chargers}),
    )


def connector_statuses(gateway: Gateway, connectors: Iterable[LiveConnector]) -> list[ConnectorStatus]:
    turns_s = gateway.waiting_times.next_turns_s()
    return [_connector(gateway, live, turns_s.get(live.connector.id)) for live in connectors]


def car_phases(live: LiveConnector, known: CarKnowledge | None) -> list[str] | None:
    if known is None:
        return None
    if known.draw and known.draw.source is Source.CURRENTS:
        is_known = bool(known.expectation.rows)
    else:
        needs_all = known.draw is not None and known.phases.least == len(live.connector.phases)
        is_known = known.phases.proved_by is not None or needs_all
    if not is_known:
        return None
    return [
        PHASE_NAMES[phase] for phase in sorted(set(live.connector.phases) - known.expectation.empty_phases)
    ]


def need_status(connector: LiveConnector) -> NeedStatus | None:
    need = connector.need
    return (
        NeedStatus(
            departure=need.departure,
            energy_kwh=need.energy_wh / 1000,
            source=need.source,
            trip_kwh=need.trip.trip_wh / 1000 if need.trip else None,
        )
        if need
        else None
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2) + 0.0


def _per_phase(values: Iterable[float | None] | None) -> PerPhase | None:
    return None if values is None else [_rounded(value) for value in values]


def _circuit(gateway: Gateway, circuit: Circuit, names: Names) -> CircuitStatus:
    verdict = gateway.decision.circuits[circuit.id] if gateway.decision else None
    return CircuitStatus(
        id=circuit.id,
        name=names.circuit(circuit.id),
        parent=circuit.path[1] if len(circuit.path) > 1 else None,
        limit_a=circuit.limit_a,
        load_a=_per_phase(gateway.measurements.load_a(circuit)),
        other_load_a=_per_phase(verdict.other_load_a if verdict else None),
        booked_a=_per_phase(verdict.booked_a if verdict else None),
    )


def _meter(meter: LiveMeter) -> MeterStatus:
    sample = meter.sample
    return MeterStatus(
        id=meter.id,
        ok=sample is not None,
        current_a=_per_phase(sample.current_a if sample else None),
        voltage_v=_per_phase(sample.voltage_v if sample else None),
        power_w=_rounded(sample.power_w if sample else None),
        error=meter.error,
    )


def _battery(gateway: Gateway, battery: LiveBattery) -> BatteryStatus:
    reading = battery.reading if battery.is_fresh else None
    steering = gateway.decision.batteries.get(battery.id) if gateway.decision else None
    return BatteryStatus(
        id=battery.id,
        ok=reading is not None,
        soc_percent=_rounded(reading.soc_percent if reading else None),
        power_w=_rounded(reading.power_w if reading else None),
        mode=steering.command.mode if steering else None,
        setpoint_w=steering.command.power_w if steering and steering.command.mode != "auto" else None,
        reason=steering.reason if steering else None,
        error=battery.error,
    )


def charger_status(charger: LiveCharger) -> ChargerStatus:
    return ChargerStatus(
        id=charger.entry.id,
        name=charger.entry.name or charger.entry.id,
        online=charger.link is not None,
        protocol=charger.link.protocol if charger.link else None,
        vendor=charger.identity.vendor,
        model=charger.identity.model,
        firmware=charger.identity.firmware,
        quirk_profile=charger.quirk_profile,
        progress=charger.progress,
        profile_writes=charger.profile_writes,
        repairs=+charger.repairs,
        backend_online=charger.reception.backend.is_online if charger.reception.backend else None,
        backend_waiting=charger.reception.backend.waiting if charger.reception.backend else None,
        without_gateway=charger_safety(charger),
    )


def _connector(gateway: Gateway, live: LiveConnector, turn_in_s: float | None) -> ConnectorStatus:
    key, now_s = live.connector.id, gateway.clock.now_s()
    verdict = gateway.decision.connectors[key] if gateway.decision else None
    known = gateway.latest.memory.cars.get(key) if live.limit else None
    charger = gateway.chargers[key.charger]
    reason = why_nothing_runs(charger.reception, key.number) if charger.is_reachable else None
    if reason is None and verdict:
        reason = (verdict.reason.name, in_words(verdict.reason, turn_in_s))
    if reason and reason[0] == NOT_AUTHORIZED:
        reason = (reason[0], why_held_at_zero(live))
    if reason and reason[0] == Cause.NO_CAR:
        reason = (reason[0], without_a_session(live.status, is_online=charger.link is not None))
    return ConnectorStatus(
        charger=key.charger,
        connector=key.number,
        name=connector_name(charger.entry, key.number),
        circuit=live.connector.path[0],
        online=charger.link is not None,
        status=live.status,
        error_code=live.error_code,
        current_a=_per_phase(live.current_a(now_s) if charger.link else None),
        power_w=_rounded(live.power_w(now_s) if charger.link else None),
        limit_a=live.accepted_limit_a,
        fallback_a=live.connector.fallback_a,
        priority=min(live.visit_priority, MAX_PRIORITY),
        mode=live.steering.mode,
        solar=live.steering.solar or live.connector.solar,
        booked_a=_per_phase(verdict.booked_a if verdict else None),
        reason=reason[0] if reason else None,
        reason_text=reason[1] if reason else None,
        session_energy_wh=_rounded(live.session.energy_wh if live.session else None),
        need=need_status(live),
        reserved_until=reservation.expires
        if (reservation := charger.reception.reservations.on(key.number))
        else None,
        car_phases=car_phases(live, known),
        car_max_a=known.expectation.maximum_a if known else None,
        prediction_error_a=_rounded(known.prediction_error_a if known else None),
    )
