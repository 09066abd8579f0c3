"""What a charger does on the gateway's calls, and what it answers."""

import asyncio

from simulators.devices.wallbox.profiles import Purpose
from tests.faults import wording
from tests.faults.reporting import FULL


def answer(charger, action, payload):
    is_accepted = True
    if action == "ClearChargingProfile":
        return {"status": "Accepted" if _clear(charger, payload) else "Unknown"}
    if action == "SetChargingProfile":
        is_accepted = _install(charger, *wording.profile_in(payload))
    elif action == "TriggerMessage":
        is_accepted = _trigger(charger, payload)
    elif action in ("ChangeConfiguration", "SetVariables"):
        is_accepted = charger.reporting.takes_setting(*wording.setting_in(payload))
    status = "Accepted" if is_accepted else "Rejected"
    if not is_accepted:
        charger.seen[f"{action} rejected"] += 1
    return {"status": status, "setVariableResult": [{"attributeStatus": status}]}


def _install(charger, profile, transaction_id):
    outlets = _addressed(charger, profile.connector)
    session = outlets[0].session
    if profile.purpose is Purpose.TX and not (session and transaction_id in (None, session.id, session.tag)):
        return False
    charger.profile_writes += 1
    if len(outlets) > 1:
        charger.seen["defaults on connector 0"] += 1
    charger.profiles.install(profile)
    charger.review()  # it may have replaced one that the other connector went by
    for outlet in outlets:
        charger.referee.limit_written(outlet, profile)
    return True


def _clear(charger, payload):
    wanted = payload.get("id") or payload.get("chargingProfileId")
    was_there = wanted and charger.profiles.clear(id=wanted)
    charger.review()
    return was_there


def _trigger(charger, payload):
    reporting, wanted, loop = charger.reporting, payload["requestedMessage"], asyncio.get_running_loop()
    sends_status = wanted == "StatusNotification"
    sends_reading = wanted in ("MeterValues", "TransactionEvent") and reporting.has_meter
    if reporting == FULL:
        sends_status = sends_reading = True
    if not (reporting.takes_triggers and (sends_status or sends_reading)):
        return False
    for outlet in _addressed(charger, wording.connector_in(payload)):
        if sends_status:
            outlet.told_status = None
            loop.call_soon(charger.report_status, outlet)
        if sends_reading:
            if outlet.session and reporting != FULL:
                charger.seen["sparse readings triggered"] += 1
            loop.call_soon(charger.report_reading, outlet)
    return True


def _addressed(charger, number):
    return [outlet for outlet in charger.outlets if number in (0, outlet.number)]
