"""The settings that the gateway reads and writes by itself, as each version words them."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Protocol

from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json


class Setting(Enum):
    MEASURANDS = auto()
    SAMPLE_INTERVAL = auto()
    PING_INTERVAL = auto()
    RATE_UNIT = auto()
    MEASURANDS_AT_START = auto()
    MEASURANDS_AT_END = auto()
    SETTINGS_TO_READ = auto()  # in one message
    TAGS_IN_LIST = auto()  # in one message
    STARTS_BEFORE_BOOT = auto()  # only MicroOcpp has it
    MADE_UP = auto()  # no charger has it, so a value for it is an echo


Values = dict[Setting, str | None]  # None: the charger says that it has no such setting


class SettingsWording(Protocol):
    @property
    def known(self) -> Collection[Setting]: ...

    def read(self, settings: Collection[Setting]) -> tuple[str, Json]: ...

    def values_in(self, reply: Fields) -> Values: ...

    def write(self, setting: Setting, value: str) -> tuple[str, Json]: ...

    def status_in(self, reply: Fields) -> str | None: ...


KEYS_16 = {
    Setting.MEASURANDS: "MeterValuesSampledData",
    Setting.SAMPLE_INTERVAL: "MeterValueSampleInterval",
    Setting.PING_INTERVAL: "WebSocketPingInterval",
    Setting.RATE_UNIT: "ChargingScheduleAllowedChargingRateUnit",
    Setting.SETTINGS_TO_READ: "GetConfigurationMaxKeys",
    Setting.TAGS_IN_LIST: "SendLocalListMaxLength",
    Setting.STARTS_BEFORE_BOOT: "Cst_PreBootTransactions",
    Setting.MADE_UP: "Cst_AmpgateNoSuchKey",
}
VARIABLES_201 = {
    Setting.MEASURANDS: ("SampledDataCtrlr", "TxUpdatedMeasurands"),
    Setting.SAMPLE_INTERVAL: ("SampledDataCtrlr", "TxUpdatedInterval"),
    Setting.PING_INTERVAL: ("OCPPCommCtrlr", "WebSocketPingInterval"),
    Setting.RATE_UNIT: ("SmartChargingCtrlr", "RateUnit"),
    Setting.MEASURANDS_AT_START: ("SampledDataCtrlr", "TxStartedMeasurands"),
    Setting.MEASURANDS_AT_END: ("SampledDataCtrlr", "TxEndedMeasurands"),
    Setting.SETTINGS_TO_READ: ("DeviceDataCtrlr", "ItemsPerMessage"),
    Setting.TAGS_IN_LIST: ("LocalAuthListCtrlr", "ItemsPerMessage"),
}
INSTANCES_201 = {Setting.SETTINGS_TO_READ: "GetVariables"}
NO_SUCH_VARIABLE = ("UnknownComponent", "UnknownVariable", "NotSupportedAttributeType")


class Settings16:
    known = KEYS_16.keys()

    def read(self, settings: Collection[Setting]) -> tuple[str, Json]:
        return "GetConfiguration", {"key": [KEYS_16[setting] for setting in settings]}

    def values_in(self, reply: Fields) -> Values:
        unknown = reply.get("unknownKey")
        values: dict[str, str | None] = {
            str(key).lower(): None for key in (unknown if type(unknown) is list else [unknown])
        }
        for entry in reply.children("configurationKey"):
            values[(entry.text("key") or "").lower()] = entry.text("value", max_length=2000) or ""
        return {setting: values[key.lower()] for setting, key in KEYS_16.items() if key.lower() in values}

    def write(self, setting: Setting, value: str) -> tuple[str, Json]:
        return "ChangeConfiguration", {"key": KEYS_16[setting], "value": value}

    def status_in(self, reply: Fields) -> str | None:
        return reply.text("status")


class Settings201:
    known = VARIABLES_201.keys()

    def read(self, settings: Collection[Setting]) -> tuple[str, Json]:
        return "GetVariables", {"getVariableData": [_variable(setting) for setting in settings]}

    def values_in(self, reply: Fields) -> Values:
        values: Values = {}
        for entry in reply.children("getVariableResult"):
            setting, status = _setting_in(entry), entry.text("attributeStatus")
            if setting and status in NO_SUCH_VARIABLE:
                values[setting] = None
            elif setting and status != "Rejected":  # which may be for the length of the list
                values[setting] = entry.text("attributeValue", max_length=2500) or ""
        return values

    def write(self, setting: Setting, value: str) -> tuple[str, Json]:
        return "SetVariables", {"setVariableData": [{**_variable(setting), "attributeValue": value}]}

    def status_in(self, reply: Fields) -> str | None:
        results = reply.children("setVariableResult")
        return results[0].text("attributeStatus") if results else None


def _variable(setting: Setting) -> Json:
    component, variable = VARIABLES_201[setting]
    instance = {"instance": INSTANCES_201[setting]} if setting in INSTANCES_201 else {}
    return {"component": {"name": component}, "variable": {"name": variable, **instance}}


def _setting_in(entry: Fields) -> Setting | None:
    """The component is looked at only where the variable's name leaves a doubt."""
    component, variable = ((entry.child(key).text("name") or "").lower() for key in ("component", "variable"))
    named = [setting for setting, (_, name) in VARIABLES_201.items() if name.lower() == variable]
    return next((s for s in named if len(named) == 1 or VARIABLES_201[s][0].lower() == component), None)
