"""Devices that are not in the site file yet."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Request
from pydantic import BaseModel

from gateway.chargers.refusals import Refused
from gateway.equipment.device_tests import MOST_A_MINUTE, DeviceTests, TooManyTests
from gateway.language.text import Text
from gateway.runtime.gateway import Gateway
from gateway.site.checks.devices import modbus_devices
from gateway.site.limits import MAX_ID_CHARS
from gateway.site.model import SiteFile
from gateway.web.api.site import TheEditor
from gateway.web.failures import page_wording
from gateway.web.lookups import TheActor, TheGateway

routes = APIRouter(prefix="/site")

LATELY_S = 3600


class UnknownChargers(BaseModel):
    chargers: list[Refused]


def adoptable(gateway: Gateway) -> list[Refused]:
    now = gateway.clock.utc_now()
    return [
        refused
        for refused in gateway.refusals.newest_first()
        if refused.id not in gateway.chargers
        and 0 < len(refused.id) <= MAX_ID_CHARS
        and "/" not in refused.id
        and (now - refused.last_seen).total_seconds() <= LATELY_S
    ]


@routes.get("/unknown-chargers")
async def unknown_chargers(gateway: TheGateway) -> UnknownChargers:
    """Those that have dialled in within the last hour, newest first. `PUT /site/chargers/{id}` adopts one."""
    return UnknownChargers(chargers=adoptable(gateway))


@routes.post("/test")
async def test_device(
    request: Request,
    gateway: TheGateway,
    editor: TheEditor,
    actor: TheActor,
    entry: Annotated[dict[str, Any], Body()],
) -> dict[str, Any]:
    """Read the Modbus device of an entry once, as `ampgate probe` does. Nothing is written to it, or saved."""
    tests: DeviceTests = request.app.state.device_tests
    address = entry["modbus"] if isinstance(entry.get("modbus"), dict) else entry
    address |= _variables_in_force(address, entry.get("id"), await editor.settings(), gateway.site.file)
    try:
        report = await tests.run(address, gateway.site.directory)
    except TooManyTests:
        detail = Text(
            "Devices are tested one at a time, and %(count)d times a minute at most. Wait a moment.",
            count=MOST_A_MINUTE,
        )
        raise HTTPException(429, detail, {"Retry-After": "10"}) from None
    gateway.journal.record(
        actor, "test-device", report["id"], f"{address['host']}: {'ok' if report['ok'] else 'failed'}"
    )
    if say := page_wording(request):
        report |= {
            "error": report["error"] and say(report["error"]),
            "warnings": list(map(say, report["warnings"])),
        }
    return report


def _variables_in_force(
    address: dict[str, Any], entry_id: object, settings: dict[str, Any], file: SiteFile
) -> dict[str, Any]:
    """The values behind the `${NAME}`s that a saved entry has in the same places. Any other stays text."""
    for (section, index, *inner), _, device in modbus_devices(file):
        for saved in settings[str(section)][int(index) : int(index) + 1]:
            if saved["id"] == entry_id:
                stated = saved.get("modbus", {}) if inner else saved
                same = [key for key in stated if "${" in str(stated[key]) and address.get(key) == stated[key]]
                if same:
                    return {key: getattr(device, key) for key in same}
    return {}
