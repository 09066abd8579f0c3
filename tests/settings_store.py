"""The settings of a raw charger, as answers for `raw_charger`."""

from tests.raw_charger import SILENCE

USUAL = {
    "1.6": {"MeterValuesSampledData": "", "MeterValueSampleInterval": "60", "SendLocalListMaxLength": "7"},
    "2.0.1": {"TxUpdatedMeasurands": "", "TxUpdatedInterval": "60", "LocalAuthListCtrlr": "7"},
}


class SettingsStore:
    def __init__(self, version, *, most=99, manner=None, write_status="Accepted", echo=None, **values):
        """`manner` is what it does about a list longer than `most`. `echo` is its value for any unknown key."""
        self.values = {**USUAL[version], "WebSocketPingInterval": "0", **values}
        if manner == "states":
            self.values |= dict.fromkeys(("GetConfigurationMaxKeys", "DeviceDataCtrlr"), str(most))
        self.writes, self.lengths = [], []
        self.answers = {
            "GetConfiguration": lambda p: self._read(p["key"], self._keys),
            "GetVariables": lambda p: self._read(p["getVariableData"], self._variables),
            "ChangeConfiguration": lambda p: {"status": self._write(p["key"], p["value"])},
            "SetVariables": self._set_variables,
        }
        self._most, self._manner, self._write_status, self._echo = most, manner, write_status, echo

    def _read(self, items, answer):
        self.lengths.append(len(items))
        if len(items) <= self._most or self._manner == "truncates":
            return answer(items[: self._most])
        return {"answers-nothing": {}, "is-silent": SILENCE}.get(
            self._manner, "OccurrenceConstraintViolation"
        )

    def _keys(self, keys):
        values = {key: self.values.get(key, self._echo) for key in keys}
        return {
            "configurationKey": [
                {"key": k, "readonly": False, "value": v} for k, v in values.items() if v is not None
            ],
            "unknownKey": [key for key, value in values.items() if value is None],
        }

    def _variables(self, items):
        results = []
        for item in items:
            # Several components have a variable of this name, so the component stands for it.
            value = self.values.get(
                item["component" if item["variable"]["name"] == "ItemsPerMessage" else "variable"]["name"]
            )
            found = {"attributeStatus": "Accepted", "attributeValue": value}
            results.append(item | ({"attributeStatus": "UnknownVariable"} if value is None else found))
        return {"getVariableResult": results}

    def _set_variables(self, payload):
        [item] = payload["setVariableData"]
        status = self._write(item["variable"]["name"], item["attributeValue"])
        return {
            "setVariableResult": [
                {"attributeStatus": status, "component": item["component"], "variable": item["variable"]}
            ]
        }

    def _write(self, name, value):
        self.writes.append(name)
        self.values[name] = value
        return self._write_status
