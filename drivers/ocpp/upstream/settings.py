"""What a backend may change in a charger: anything but what control, or the way to us, depends on."""

import re

from drivers.ocpp.set_up.steps import DC_MEASURANDS, MEASURANDS
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import to_number
from gateway.values.readings import sample_interval_s

ACCEPTED, REJECTED = "Accepted", "Rejected"
INTERVALS = ("metervaluesampleinterval", "sampleddatactrlr.txupdatedinterval")
MEASURAND_LISTS = ("metervaluessampleddata", "sampleddatactrlr.txupdatedmeasurands")
# Vendors name the address of the central system in many ways.
_OURS = re.compile(
    r"authorizationkey|securityprofile|basicauthpassword|securityctrlr\.identity|networkconfigurationpriority"
    r"|(sampleddata|smartcharging)ctrlr\.enabled|chargeboxid|chargepointid"
    r"|(backend|backoffice|server|centralsystem|csms|ocpp|endpoint|connection).{0,12}(url|uri|address|path|host)"
)


def screened(station: Station, key: str, value: str) -> tuple[str | None, str]:
    """Returns our own answer, or else None and the value to pass on."""
    key, charger = key.strip().lower(), station.charger
    if _OURS.search(key):
        return REJECTED, value
    if key in INTERVALS:
        ours_s = charger.quirks.sample_interval_s or sample_interval_s(station.file.control)
        # It gets readings at least as often as it asks.
        return None if 0 < (to_number(value) or 0) < ours_s else ACCEPTED, value
    if key in MEASURAND_LISTS:
        ours = (*(DC_MEASURANDS if charger.entry.dc else MEASURANDS), *["Voltage"] * charger.reports_voltage)
        return None, ",".join(dict.fromkeys([*ours, *filter(None, map(str.strip, value.split(",")))]))
    return None, value
