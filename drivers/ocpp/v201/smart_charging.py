"""What a 2.0.1 station tells of its own accord: a car's needs, and limits that it has from elsewhere."""

import math
from datetime import timedelta

from drivers.ocpp.dialect import MalformedCall
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from gateway.ports.connector import ConnectorPort
from gateway.ports.reports import StationLimit
from gateway.values.need import LONGEST_STAY, DeclaredNeed, NeedSource

MOST_PERIODS = 1024
LARGEST_NEED_WH = 1e8


async def charging_needs(station: Station, fields: Fields) -> Json:
    connector = station.charger.connectors.get(fields.integer("evseId") or station.only_connector or 0)
    if connector is None:
        return {"status": "Rejected"}
    needs, now = fields.child("chargingNeeds"), station.clock.utc_now()
    missing_wh = needs.child("acChargingParameters").number("energyAmount")
    if missing_wh is None:
        missing_wh = needs.child("dcChargingParameters").number("energyAmount")
    if missing_wh is not None and not 0 <= missing_wh <= LARGEST_NEED_WH:
        missing_wh = None
    departure = station.own_clock.planned(needs.get("departureTime"))
    if departure and not now < departure < now + LONGEST_STAY:
        departure = None
    if missing_wh is not None or departure:
        assumed, known, session = station.file.control.default_need, connector.need, connector.running_session
        if missing_wh is None:
            energy_wh = known.energy_wh if known else assumed.energy_kwh * 1000
        else:
            energy_wh = missing_wh + ((session.energy_wh or 0.0) if session else 0.0)
        departure = departure or (known.departure if known else now + timedelta(hours=assumed.stay_h))
        connector.offer_need(DeclaredNeed(energy_wh, departure, NeedSource.CAR))
    connector.doubt_limit()  # the station now waits for a profile to pass on to the car
    return {"status": "Accepted"}


async def charging_limit(station: Station, fields: Fields) -> Json:
    source = fields.child("chargingLimit").text("chargingLimitSource")
    if source is None:
        raise MalformedCall("chargingLimit.chargingLimitSource is missing")
    schedules = fields.children("chargingSchedule")
    if schedules and source != "CSO":  # that is us
        for connector in _concerned(station, fields):
            connector.ceilings.set_station_limit(source, _limit(station, schedules[0], connector))
    return {}


async def cleared_charging_limit(station: Station, fields: Fields) -> Json:
    for connector in _concerned(station, fields):
        connector.ceilings.set_station_limit(fields.text("chargingLimitSource") or "", None)
    return {}


def _concerned(station: Station, fields: Fields) -> list[ConnectorPort]:
    """No connector can take more than the whole station may."""
    evse = fields.integer("evseId")
    return [live for number, live in station.charger.connectors.items() if not evse or number == evse]


def _limit(station: Station, schedule: Fields, connector: ConnectorPort) -> StationLimit:
    start_s = station.clock.now_s()
    if start := station.own_clock.planned(schedule.get("startSchedule")):
        start_s += (start - station.clock.utc_now()).total_seconds()
    periods = []
    for period in schedule.children("chargingSchedulePeriod")[:MOST_PERIODS]:
        if (limit := period.number("limit")) is not None and limit >= 0:
            if (schedule.text("chargingRateUnit") or "").upper() == "W":
                phases = min(max(period.integer("numberPhases") or 3, 1), len(connector.connector.phases))
                limit /= station.file.voltage_v * phases
            periods.append((start_s + (period.integer("startPeriod") or 0), limit))
    return StationLimit(tuple(sorted(periods)), start_s + (schedule.integer("duration") or math.inf))
