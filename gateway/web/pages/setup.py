"""The guided first set-up. Its pages change the site through the same routes as the settings do."""

import shlex
import sys
import zoneinfo
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from gateway.language.text import Text
from gateway.people.passwords import SHORTEST_PASSWORD
from gateway.runtime.gateway import Gateway
from gateway.site.checks.warnings import is_loopback
from gateway.site.devices import PHASE_NAMES
from gateway.web.api.site_devices import adoptable
from gateway.web.lookups import TheAccess, TheGateway
from gateway.web.own_addresses import addresses_for, in_url
from gateway.web.pages.rendering import page
from gateway.web.pages.settings.forms import LANGUAGE_NAMES
from gateway.web.setup_progress import PLACEHOLDER_FUSE_A, STEPS, SetupProgress, Step
from gateway.web.status import site_status

routes = APIRouter()

MOST_SHOWN = 50  # of the unknown chargers
TITLES: dict[Step, str] = {
    "site": Text("You and the site"),
    "fuse": Text("Main fuse"),
    "load": Text("Building load"),
    "chargers": Text("Chargers"),
    "done": Text("All set"),
}
# The rotations come first, as most three-phase chargers are wired in one of them.
WIRINGS = [
    *dict.fromkeys([*(PHASE_NAMES[n:] + PHASE_NAMES[:n] for n in range(3)), *permutations(PHASE_NAMES)]),
    *permutations(PHASE_NAMES, 1),
]


@routes.get("/setup")
async def resume(gateway: TheGateway) -> Response:
    return RedirectResponse(f"/setup/{await SetupProgress(gateway).reached()}", 303)


@routes.get("/setup/{step}")
async def step_page(request: Request, gateway: TheGateway, access: TheAccess, step: Step) -> Response:
    reached = await SetupProgress(gateway).reached()
    if STEPS.index(step) > STEPS.index(reached):
        return await resume(gateway)
    return page(
        request,
        f"setup/{step}",
        step=step,
        titles=TITLES,
        open_steps=STEPS[: STEPS.index(reached) + 1],
        main=next(circuit for circuit in gateway.site.file.circuits if circuit.parent is None),
        has_admin=bool(access.accounts.admins),
        **_VALUES[step](request, gateway),
    )


def _site(request: Request, gateway: Gateway) -> dict[str, Any]:
    stated = gateway.site.file
    return {
        "stated": stated,
        "is_set": {key: key in stated.model_fields_set for key in ("name", "timezone", "language")},
        "zones": sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone),
        "languages": LANGUAGE_NAMES,
        "shortest": SHORTEST_PASSWORD,
    }


def _fuse(request: Request, gateway: Gateway) -> dict[str, Any]:
    return {"placeholder_a": PLACEHOLDER_FUSE_A}


def _load(request: Request, gateway: Gateway) -> dict[str, Any]:
    return {"profiles": sorted(request.app.state.device_tests.profiles()["meter"])}


def _chargers(request: Request, gateway: Gateway) -> dict[str, Any]:
    ocpp, used = gateway.site.file.ocpp, request.url.hostname or ""
    hosts = addresses_for(ocpp.host)
    # What reaches us from this browser will from a wallbox too, unless it leads through a tunnel.
    host = used if ocpp.host not in hosts and used and not is_loopback(used) else hosts[0]
    return {
        "address": f"ws://{in_url(host)}:{ocpp.port}/",
        "unknown": adoptable(gateway)[:MOST_SHOWN],
        "wirings": WIRINGS,
        "online": {charger.id for charger in site_status(gateway).chargers if charger.online},
    }


def _done(request: Request, gateway: Gateway) -> dict[str, Any]:
    # By its full path, since sudo does not search a virtual environment.
    program = Path(sys.executable).with_name("ampgate")
    words = ["sudo", program if program.exists() else "ampgate", "install-service"]
    site, database = request.app.state.editor.path, gateway.database.path
    if site and database:
        words.append(site.absolute())
        if database.parent.absolute() != site.absolute().parent / "ampgate-data":
            words += ["--data-dir", database.parent.absolute()]
    return {"status": site_status(gateway), "command": shlex.join(map(str, words))}


_VALUES: dict[Step, Callable[[Request, Gateway], dict[str, Any]]] = {
    "site": _site,
    "fuse": _fuse,
    "load": _load,
    "chargers": _chargers,
    "done": _done,
}
