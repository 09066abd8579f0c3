"""The device model of OCPP 2.0.1. A variable is named Component[:instance][@evse].Variable[.instance]."""

import re
import sys

from drivers.ocpp.commands import shown_setting
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json

MOST_VARIABLES = 2000
_NAME = re.compile(r"([^.:@]{1,50})(?::([^.@]{1,50}))?(?:@(\d{1,4}))?\.([^.]{1,50})(?:\.(.{1,50}))?")


def address_of(name: str) -> Json | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    component = {"name": match[1], "instance": match[2], "evse": match[3] and {"id": int(match[3])}}
    variable = {"name": match[4], "instance": match[5]}
    return {
        "component": {key: value for key, value in component.items() if value},
        "variable": {key: value for key, value in variable.items() if value},
    }


def name_in(entry: Fields) -> str:
    component, variable = entry.child("component"), entry.child("variable")
    parts = (
        ("", component.text("name", 50)),
        (":", component.text("instance", 50)),
        ("@", component.child("evse").integer("id")),
        (".", variable.text("name", 50)),
        (".", variable.text("instance", 50)),
    )
    return "".join(f"{mark}{part}" for mark, part in parts if part)


async def notify_report(station: Station, fields: Fields) -> Json:
    """Each part counts by itself, since the last may never come."""
    model = station.charger.device_model
    for entry in fields.children("reportData"):
        name = sys.intern(name_in(entry))  # a site's chargers are mostly alike
        actual = [a for a in entry.children("variableAttribute") if a.text("type") in (None, "Actual")]
        if name and actual and (name in model or len(model) < MOST_VARIABLES):
            model[name] = sys.intern(shown_setting(name, actual[0].text("value")) or "")
    station.charger.progress["device-model"] = "Partial" if fields.flag("tbc") else "Complete"
    return {}
