"""What a charger says in either OCPP version, and how it reads the gateway's calls."""

import math
from datetime import UTC, datetime

from simulators.devices.wallbox.profile_payloads import PURPOSES
from simulators.devices.wallbox.profiles import Period, Profile
from tests.faults.reporting import Measures


def stamp(unix_s):
    return datetime.fromtimestamp(int(unix_s), UTC).isoformat()


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()


def sampled_values(outlet, measures):
    if measures is Measures.POWER:
        return [{"value": round(outlet.power_w()), "measurand": "Power.Active.Import"}]
    phases = outlet.connector.phases if measures is Measures.CURRENTS else ()
    currents = [
        {"value": outlet.current_a[phase], "measurand": "Current.Import", "phase": f"L{n}"}
        for n, phase in enumerate(phases, 1)
    ]
    return [{"value": outlet.register_wh()}, *currents]


def meter_value(at, values):
    return [{"timestamp": at, "sampledValue": values}]


def register_value(at, register_wh):
    return None if register_wh is None else meter_value(at, [{"value": register_wh}])


def connector_in(payload):
    """0 stands for all."""
    return payload.get("connectorId") or payload.get("evseId") or payload.get("evse", {}).get("id", 0)


def setting_in(payload):
    """Its name and its value."""
    if "key" in payload:
        return payload["key"], payload["value"]
    (data,) = payload["setVariableData"]
    return data["variable"]["name"], data["attributeValue"]


def profile_in(payload):
    """With the transaction that it names. Its times are on the charger's own calendar."""
    body = payload.get("csChargingProfiles") or payload["chargingProfile"]
    schedule = body["chargingSchedule"][0] if "evseId" in payload else body["chargingSchedule"]
    return Profile(
        body.get("id") or body["chargingProfileId"],
        connector_in(payload),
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

    def status(self, at, number, status, session):
        return "StatusNotification", {
            "connectorId": number,
            "errorCode": "NoError",
            "status": status,
            "timestamp": at,
        }

    def start(self, at, session):
        return "StartTransaction", {
            "connectorId": session.connector,
            "idTag": session.tag,
            "meterStart": session.start_wh or 0,  # required even without a meter
            "timestamp": at,
        }

    def reading(self, at, session, values):
        return "MeterValues", {
            "connectorId": session.connector,
            "transactionId": session.id,
            "meterValue": values,
        }

    def stop(self, at, session):
        return "StopTransaction", {
            "transactionId": session.id,
            "meterStop": session.stop_wh or 0,
            "timestamp": at,
        }


class V201:
    subprotocol = "ocpp2.0.1"
    boot = (
        "BootNotification",
        {"reason": "PowerUp", "chargingStation": {"vendorName": "Plain", "model": "Box"}},
    )

    def status(self, at, number, status, session):
        if session:
            return self._event("Updated", at, session, None, chargingState=status)
        return "StatusNotification", {
            "timestamp": at,
            "connectorStatus": "Available",
            "evseId": number,
            "connectorId": 1,
        }

    def start(self, at, session):
        action, event = self._event("Started", at, session, register_value(at, session.start_wh))
        return action, event | {"seqNo": 0, "idToken": {"idToken": session.tag, "type": "Central"}}

    def reading(self, at, session, values):
        return self._event("Updated", at, session, values)

    def stop(self, at, session):
        return self._event("Ended", at, session, register_value(at, session.stop_wh))

    def _event(self, kind, at, session, values, **info):
        session.events += 1
        event = {
            "eventType": kind,
            "timestamp": at,
            "triggerReason": "Trigger",
            "seqNo": session.events,
            "evse": {"id": session.connector},
        }
        event |= {"transactionInfo": {"transactionId": session.tag, **info}}
        return "TransactionEvent", event | ({"meterValue": values} if values else {})
