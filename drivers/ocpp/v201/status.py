"""How a 2.0.1 station says what state it is in: a status for each plug, and events of its components."""

from drivers.ocpp.commands import shown_setting
from drivers.ocpp.dialect import MalformedCall
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from drivers.ocpp.v201.device_model import name_in
from gateway.ports.reports import FIRST_PLUG, WHOLE_CHARGER, Status

STATUSES = {
    "available": Status.AVAILABLE,
    "occupied": Status.PREPARING,
    "reserved": Status.RESERVED,
    "unavailable": Status.UNAVAILABLE,
    "faulted": Status.FAULTED,
}
FAULT_FLAGS = ("problem", "tripped", "overload")  # the standard variables that are true during a fault
MOST_EVENTS = 200  # in one message


async def status_notification(station: Station, fields: Fields) -> Json:
    number, status = fields.integer("evseId"), fields.choice("connectorStatus", STATUSES)
    if number is None:
        raise MalformedCall("evseId is missing")
    station.own_clock.read(fields.get("timestamp"))
    if status and station.charger.connector(number):
        _report_plug(station, number, plug_in(fields) or FIRST_PLUG, status)
    elif status and number == WHOLE_CHARGER:
        station.charger.report_own_fault("" if status is Status.FAULTED else None)
    return {}


async def notify_event(station: Station, fields: Fields) -> Json:
    for event in fields.children("eventData")[:MOST_EVENTS]:
        component, variable = event.child("component"), (event.child("variable").text("name") or "").lower()
        number, plug = component.child("evse").integer("id") or 0, plug_in(component.child("evse"))
        number = number if number in station.charger.connectors else WHOLE_CHARGER
        is_plug = (component.text("name") or "").lower() == "connector"
        if variable == "availabilitystate" and is_plug and number:
            if status := event.choice("actualValue", STATUSES):
                _report_plug(station, number, plug or FIRST_PLUG, status)
        elif (is_fault := _is_fault(event, variable)) is not None:
            source = f"{name_in(event)} {plug or FIRST_PLUG}".lower()
            station.charger.faults.report(number, source, _described(event) if is_fault else None)
    return {}


def plug_in(fields: Fields) -> int | None:
    return max(fields.integer("connectorId") or 0, 0) or None


def _report_plug(station: Station, number: int, plug: int, reported: Status) -> None:
    charger, plugs = station.charger, station.charger.plugs
    connector = charger.connectors[number]
    plugs.report(number, plug, reported)
    words = f"plug {plug}" if number in plugs.further else ""
    charger.faults.report(number, f"plug {plug}", words if reported is Status.FAULTED else None)
    # Some call both plugs occupied while one is, so the first to say so keeps its place.
    if reported is Status.PREPARING and not (
        plugs.status_of(number, plugs.in_use(number)) is Status.PREPARING
        or (connector.running_session and number in plugs.last_used)
    ):
        plugs.use(number, plug)
    if connector.running_session and plug != plugs.in_use(number):
        return
    status = reported if connector.running_session else plugs.joint_status(number) or reported
    if connector.running_session and status is not Status.FAULTED:
        # During a transaction its events give the state, and a status may be plain wrong.
        connector.seems_free_since_s = station.clock.now_s() if status is Status.AVAILABLE else None
        if connector.status in (None, Status.FAULTED):
            charger.report_status(number, Status.PREPARING)
    elif not (status is Status.PREPARING and connector.status is Status.FINISHING):
        charger.report_status(number, status)


def _is_fault(event: Fields, variable: str) -> bool | None:
    """None if the event says nothing either way, as with a value that is reported periodically."""
    value = event.get("actualValue")
    value = str(value).strip().lower() if isinstance(value, str | int) else ""
    if event.flag("cleared"):
        return False
    if variable == "availabilitystate":
        return value == "faulted"
    if variable in FAULT_FLAGS:
        return value not in ("false", "0")
    return True if (event.text("trigger") or "").lower() == "alerting" else None


def _described(event: Fields) -> str:
    name = name_in(event)
    value = shown_setting(name, event.text("actualValue", 50))
    remarks = filter(None, (event.text("techCode", 50), event.text("techInfo", 200)))
    return ", ".join((f"{name} is {value}" if value else name, *remarks))
