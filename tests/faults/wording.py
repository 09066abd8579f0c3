"""What a plain charger says in either OCPP version, and how it reads a profile."""

import math
from datetime import UTC, datetime

from simulators.devices.wallbox.profile_payloads import PURPOSES
from simulators.devices.wallbox.profiles import Period, Profile


def stamp(unix_s):
    return datetime.fromtimestamp(int(unix_s), UTC).isoformat()


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()


def meter_value(at, register_wh, currents_a=()):
    currents = [
        {"value": a, "measurand": "Current.Import", "phase": f"L{n}"} for n, a in enumerate(currents_a, 1)
    ]
    return [{"timestamp": at, "sampledValue": [{"value": register_wh}, *currents]}]


def profile_in(payload):
    """With the transaction that it names. Its times are on the charger's own calendar."""
    body = payload.get("csChargingProfiles") or payload["chargingProfile"]
    schedule = body["chargingSchedule"][0] if "evseId" in payload else body["chargingSchedule"]
    return Profile(
        body.get("id") or body["chargingProfileId"],
        1,
        PURPOSES[body["chargingProfilePurpose"]],
        body["stackLevel"],
        tuple(
            Period(p["startPeriod"], p["limit"] / (230 if schedule["chargingRateUnit"] == "W" else 1))
            for p in schedule["chargingSchedulePeriod"]
        ),
        unix_s(schedule["startSchedule"]) if "startSchedule" in schedule else None,
        schedule.get("duration", math.inf),
        valid_to_s=unix_s(body["validTo"]) if "validTo" in body else math.inf,
    ), body.get("transactionId")


class V16:
    subprotocol = "ocpp1.6"
    boot = ("BootNotification", {"chargePointVendor": "Plain", "chargePointModel": "Box"})

    def status(self, at, status, session):
        return "StatusNotification", {
            "connectorId": 1,
            "errorCode": "NoError",
            "status": status,
            "timestamp": at,
        }

    def start(self, at, session):
        return "StartTransaction", {
            "connectorId": 1,
            "idTag": session.tag,
            "meterStart": session.start_wh,
            "timestamp": at,
        }

    def reading(self, at, session, values):
        return "MeterValues", {"connectorId": 1, "transactionId": session.id, "meterValue": values}

    def stop(self, at, session):
        return "StopTransaction", {"transactionId": session.id, "meterStop": session.stop_wh, "timestamp": at}


class V201:
    subprotocol = "ocpp2.0.1"
    boot = (
        "BootNotification",
        {"reason": "PowerUp", "chargingStation": {"vendorName": "Plain", "model": "Box"}},
    )

    def status(self, at, status, session):
        if session:
            return self._event("Updated", at, session, None, chargingState=status)
        return "StatusNotification", {
            "timestamp": at,
            "connectorStatus": "Available",
            "evseId": 1,
            "connectorId": 1,
        }

    def start(self, at, session):
        action, event = self._event("Started", at, session, meter_value(at, session.start_wh))
        return action, event | {"seqNo": 0, "idToken": {"idToken": session.tag, "type": "Central"}}

    def reading(self, at, session, values):
        return self._event("Updated", at, session, values)

    def stop(self, at, session):
        return self._event("Ended", at, session, meter_value(at, session.stop_wh))

    def _event(self, kind, at, session, values, **info):
        session.events += 1
        event = {
            "eventType": kind,
            "timestamp": at,
            "triggerReason": "Trigger",
            "seqNo": session.events,
            "evse": {"id": 1},
        }
        event |= {"transactionInfo": {"transactionId": session.tag, **info}}
        return "TransactionEvent", event | ({"meterValue": values} if values else {})
