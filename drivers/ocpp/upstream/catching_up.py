"""What a backend would have heard from a charger, had it been there from the start."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from drivers.ocpp.transport.frames import Json
from gateway.ports.charger import ChargerPort
from gateway.ports.reports import Identity, Status

# In OCPP 2.0.1, every other status is Occupied.
SAME_IN_201 = (Status.AVAILABLE, Status.RESERVED, Status.UNAVAILABLE, Status.FAULTED)


def missed_statuses(
    charger: ChargerPort, heard: Iterable[Json], protocol: str, now: datetime
) -> Iterator[Json]:
    """For the connectors that none of the `heard` notifications is about."""
    is_16, timestamp = protocol == "ocpp1.6", f"{now:%Y-%m-%dT%H:%M:%SZ}"
    told = {str(status.get("connectorId" if is_16 else "evseId")) for status in heard}
    for number, live in charger.connectors.items():
        if live.status is None or str(number) in told:
            continue
        if is_16:
            error_code = live.error_code or "NoError"
            yield {
                "connectorId": number,
                "status": live.status,
                "errorCode": error_code,
                "timestamp": timestamp,
            }
        else:
            status = live.status if live.status in SAME_IN_201 else "Occupied"
            yield {"evseId": number, "connectorId": 1, "connectorStatus": status, "timestamp": timestamp}


def missed_boot(identity: Identity, protocol: str) -> Json | None:
    if not (identity.vendor and identity.model):
        return None
    vendor, model = identity.vendor[:20], identity.model[:20]
    firmware = {"firmwareVersion": identity.firmware[:50]} if identity.firmware else {}
    if protocol == "ocpp1.6":
        return {"chargePointVendor": vendor, "chargePointModel": model, **firmware}
    return {"reason": "Unknown", "chargingStation": {"vendorName": vendor, "model": model, **firmware}}
