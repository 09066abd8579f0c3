"""Asks a charger, once it is set up, about what may have changed while we were not listening."""

from drivers.ocpp.dialect import Ask
from drivers.ocpp.station import Station
from drivers.ocpp.v201.commands import trigger_payload
from drivers.ocpp.v201.transactions import MAX_TRANSACTION_ID_LENGTH
from gateway.ports.reports import WHOLE_CHARGER, Status

FALSE = (False, "false", "False")  # a missing field is not


async def catch_up_16(station: Station, ask: Ask) -> None:
    if WHOLE_CHARGER in station.charger.faults.standing:
        await ask(
            ("TriggerMessage", {"requestedMessage": "StatusNotification", "connectorId": WHOLE_CHARGER})
        )


async def catch_up_201(station: Station, ask: Ask) -> None:
    await _ask_for_further_plugs(station, ask)
    await _end_lost_sessions(station, ask)


async def _end_lost_sessions(station: Station, ask: Ask) -> None:
    """With messages in the station's queue, the session's own end is still to come."""
    charger = station.charger
    for number, connector in list(charger.connectors.items()):
        transaction_id = connector.running_session.transaction_id if connector.running_session else None
        if transaction_id is None or len(transaction_id) > MAX_TRANSACTION_ID_LENGTH:
            continue
        reply = await ask(("GetTransactionStatus", {"transactionId": transaction_id}))
        if reply is None:
            return
        is_lost = reply.get("ongoingIndicator") in FALSE and reply.get("messagesInQueue") in FALSE
        if is_lost and connector.transaction_id == transaction_id:
            await charger.ledger.infer_end(number)
            if connector.transaction_id is None:
                charger.report_status(number, charger.plugs.joint_status(number) or Status.FINISHING)


async def _ask_for_further_plugs(station: Station, ask: Ask) -> None:
    """The set-up asks for the status of each EVSE's first plug only."""
    plugs = station.charger.plugs
    for number, plug in [(number, plug) for number, own in plugs.further.items() for plug in own]:
        request = ("TriggerMessage", trigger_payload("StatusNotification", number, plug))
        if plugs.status_of(number, plug) is None and await ask(request) is None:
            return
