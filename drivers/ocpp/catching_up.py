"""Asks a charger, once it is set up, about what may have changed while we were not listening."""

from drivers.ocpp.dialect import Ask
from drivers.ocpp.station import Station
from drivers.ocpp.v201_operations import trigger_payload
from gateway.runtime.faults import WHOLE_CHARGER


async def catch_up_16(station: Station, ask: Ask) -> None:
    if WHOLE_CHARGER in station.charger.faults.standing:
        await ask(
            ("TriggerMessage", {"requestedMessage": "StatusNotification", "connectorId": WHOLE_CHARGER})
        )


async def catch_up_201(station: Station, ask: Ask) -> None:
    await _ask_for_further_plugs(station, ask)


async def _ask_for_further_plugs(station: Station, ask: Ask) -> None:
    """The set-up asks for the status of each EVSE's first plug only."""
    plugs = station.charger.plugs
    for number, plug in [(number, plug) for number, own in plugs.further.items() for plug in own]:
        request = ("TriggerMessage", trigger_payload("StatusNotification", number, plug))
        if plugs.status_of(number, plug) is None and await ask(request) is None:
            return
