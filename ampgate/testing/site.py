"""A whole gateway with simulated stations, on loopback."""

import asyncio
import json
import tempfile
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import asynccontextmanager
from datetime import timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ampgate.running.wiring import RunningGateway, running_gateway
from ampgate.site_file.charger_quirks import with_stated_quirks
from ampgate.site_file.loading import read_site, site_from_text
from ampgate.testing.wallbox import Wallbox, all_connected, clock_of_this_loop
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.ports.devices import Devices, MeterSample
from gateway.runtime.outside_limits import LimitRequest
from gateway.runtime.saved_cycle import saved
from gateway.sessions.needs import NeedRequest
from gateway.site.model import AuthorizationSettings, HttpSettings, OcppSettings
from gateway.site.problems import choose_from, quoted
from gateway.site.topology import ConnectorId, Site, build_site
from gateway.values.phases import Currents
from gateway.web.status import site_status
from simulators.devices.site import Overloads, VirtualSite

LOOPBACK = "127.0.0.1"
ACTOR = "test"
SET_UP_S = 1.0


class SimulatedSite:
    def __init__(self, running: RunningGateway, virtual: VirtualSite, overloads: Overloads) -> None:
        self.wallboxes = {name: Wallbox(box) for name, box in virtual.boxes.items()}
        self.http_url = f"http://{LOOPBACK}:{running.http_port}"
        self.token = running.token
        self._gateway = running.gateway
        self._virtual = virtual
        self._overloads = overloads

    @property
    def longest_overload_s(self) -> float:
        return self._overloads.longest_s

    def load_a(self, circuit: str) -> Currents:
        """The true currents."""
        return self._virtual.load_a(self._circuit(circuit))

    def set_other_load(self, circuit: str, l1_a: float, l2_a: float, l3_a: float) -> None:
        """Negative is export."""
        self._virtual.other_load_a[self._circuit(circuit)] = lambda: (l1_a, l2_a, l3_a)

    def status(self) -> dict[str, Any]:
        """The document of `GET /api/v1/status`."""
        return site_status(self._gateway).model_dump(mode="json")

    async def declare_need(
        self, charger: str, energy_kwh: float, within_h: float, connector: int = 1
    ) -> None:
        gateway = self._gateway
        need = NeedRequest(
            departure=gateway.clock.utc_now() + timedelta(hours=within_h), energy_kwh=energy_kwh
        )
        key = ConnectorId(charger, connector)
        _known("connector", str(key), [str(own) for own in gateway.connectors])
        await gateway.operator.declare_need(ACTOR, gateway.connectors[key], need)

    async def set_limit(
        self, circuit: str, *, limit_a: float | None = None, limit_w: float | None = None
    ) -> None:
        """An outside limit. With neither, it is lifted."""
        limits, circuit = self._gateway.limits, self._circuit(circuit)
        if limit_a is None and limit_w is None:
            await limits.lift(ACTOR, circuit, ACTOR)
        else:
            await limits.put(ACTOR, circuit, ACTOR, LimitRequest(limit_a=limit_a, limit_w=limit_w))

    def stop_control(self) -> None:
        """No limit is sent or renewed any more, as if the gateway had died."""
        self._gateway.stop_control()

    def cut_power(self) -> None:
        """Of every wallbox. The gateway and the other load stay as they are."""
        self._virtual.cut_power()

    def restore_power(self) -> None:
        self._virtual.restore_power()

    def save_cycle(self, path: str | PathLike[str]) -> None:
        assert self._gateway.latest.inputs
        Path(path).write_text(json.dumps(saved(*self._gateway.latest.inputs)), "utf-8")

    def _circuit(self, name: str) -> str:
        return _known("circuit", name, self._virtual.site.circuits)


def _known(kind: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise InputError(f"The site has no {kind} {quoted(name)}. {choose_from(name, sorted(names))}")
    return name


class _TrueMeter:
    def __init__(self, read_a: Callable[[], Currents], voltage_v: float) -> None:
        self._read_a = read_a
        self._voltage_v = voltage_v

    async def read(self) -> MeterSample:
        amps, volts = self._read_a(), self._voltage_v
        return MeterSample(amps, (volts, volts, volts), sum(amps) * volts)


def _self_contained(site: Site) -> Site:
    """A test must never reach the real site's devices, broker or backend."""
    file = site.file
    unplugged = dict.fromkeys(("modbus", "upstream", "security_profile"))
    changes = {
        "ocpp": OcppSettings(host=LOOPBACK, port=0),
        "http": HttpSettings(port=0),
        "authorization": AuthorizationSettings()
        if file.authorization.mode == "upstream"
        else file.authorization,
        "chargers": tuple(charger.model_copy(update=unplugged) for charger in file.chargers),
        "mqtt": None,
        "pool": None,
        "heartbeat": None,
        "statement_mail": None,
        **dict.fromkeys(("pv", "batteries", "contacts", "notifications"), ()),
    }
    return build_site(file.model_copy(update=changes), site.directory)


@asynccontextmanager
async def simulated_site(
    site: str | PathLike[str], *, protocols: Mapping[str, str] | None = None, readings: str | None = None
) -> AsyncIterator[SimulatedSite]:
    """`site` is a site file's text, or its path. `readings` overrides the chargers' quirks. Raises `InputError`."""
    is_text = isinstance(site, str) and "circuits" in site and ":" in site
    stated = (site_from_text(str(site), "the site") if is_text else read_site(Path(site))).site
    own, clock, overloads = _self_contained(stated), clock_of_this_loop(), Overloads()
    for charger in protocols or ():
        _known("charger", charger, [entry.id for entry in own.file.chargers])
    virtual: VirtualSite | None = None

    def load_a(meter: str) -> Currents:
        circuit = next((c.id for c in own.circuits.values() if c.meter == meter), None)
        return virtual.load_a(circuit) if virtual and circuit else (0.0, 0.0, 0.0)

    meters = {m.id: _TrueMeter(partial(load_a, m.id), own.file.voltage_v) for m in stated.file.all_meters}
    with tempfile.TemporaryDirectory(prefix="ampgate-test-") as directory:
        async with running_gateway(own, Path(directory), clock, devices=lambda _: Devices(meters)) as running:
            url = f"ws://{LOOPBACK}:{running.ocpp_port}"
            virtual = VirtualSite(with_stated_quirks(own), url, clock, protocols, readings)
            async with virtual.running(), in_background(overloads.watch(virtual, every_s=0.25)):
                await all_connected(virtual.boxes.values(), clock)
                await asyncio.sleep(SET_UP_S)
                yield SimulatedSite(running, virtual, overloads)
