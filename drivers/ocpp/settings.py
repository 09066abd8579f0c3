"""The settings that the gateway reads and writes by itself, as each version words them."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Protocol

from drivers.ocpp.fields import Fields
from drivers.ocpp.frames import Json


class Setting(Enum):
    MEASURANDS = auto()
    SAMPLE_INTERVAL = auto()
    PING_INTERVAL = auto()
    RATE_UNIT = auto()


class SettingsWording(Protocol):
    def read(self, settings: Collection[Setting]) -> tuple[str, Json]: ...

    def values_in(self, reply: Fields) -> dict[Setting, str]: ...

    def write(self, setting: Setting, value: str) -> tuple[str, Json]: ...

    def status_in(self, reply: Fields) -> str | None: ...


KEYS_16 = {
    Setting.MEASURANDS: "MeterValuesSampledData",
    Setting.SAMPLE_INTERVAL: "MeterValueSampleInterval",
    Setting.PING_INTERVAL: "WebSocketPingInterval",
    Setting.RATE_UNIT: "ChargingScheduleAllowedChargingRateUnit",
}
VARIABLES_201 = {
    Setting.MEASURANDS: ("SampledDataCtrlr", "TxUpdatedMeasurands"),
    Setting.SAMPLE_INTERVAL: ("SampledDataCtrlr", "TxUpdatedInterval"),
    Setting.PING_INTERVAL: ("OCPPCommCtrlr", "WebSocketPingInterval"),
    Setting.RATE_UNIT: ("SmartChargingCtrlr", "RateUnit"),
}


class Settings16:
    def read(self, settings: Collection[Setting]) -> tuple[str, Json]:
        return "GetConfiguration", {"key": [KEYS_16[setting] for setting in settings]}

    def values_in(self, reply: Fields) -> dict[Setting, str]:
        values = {
            (entry.text("key") or "").lower(): entry.text("value", max_length=2000)
            for entry in reply.children("configurationKey")
        }
        return {setting: value for setting, key in KEYS_16.items() if (value := values.get(key.lower()))}

    def write(self, setting: Setting, value: str) -> tuple[str, Json]:
        return "ChangeConfiguration", {"key": KEYS_16[setting], "value": value}

    def status_in(self, reply: Fields) -> str | None:
        return reply.text("status")


class Settings201:
    def read(self, settings: Collection[Setting]) -> tuple[str, Json]:
        return "GetVariables", {"getVariableData": [_variable(setting) for setting in settings]}

    def values_in(self, reply: Fields) -> dict[Setting, str]:
        values = {
            (entry.child("variable").text("name") or "").lower(): entry.text(
                "attributeValue", max_length=2500
            )
            for entry in reply.children("getVariableResult")
        }
        return {s: value for s, (_, name) in VARIABLES_201.items() if (value := values.get(name.lower()))}

    def write(self, setting: Setting, value: str) -> tuple[str, Json]:
        return "SetVariables", {"setVariableData": [{**_variable(setting), "attributeValue": value}]}

    def status_in(self, reply: Fields) -> str | None:
        results = reply.children("setVariableResult")
        return results[0].text("attributeStatus") if results else None


def _variable(setting: Setting) -> Json:
    component, variable = VARIABLES_201[setting]
    return {"component": {"name": component}, "variable": {"name": variable}}
