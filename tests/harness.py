"""A whole gateway on loopback ports, for tests that talk to it as chargers and operators do."""

import asyncio
from contextlib import asynccontextmanager

import httpx

from ampgate.running.wiring import running_gateway
from drivers.tasks import in_background
from simulators.devices.site import Overloads, VirtualSite
from simulators.virtual_time import VirtualClock
from tests.raw_charger import raw_charger
from tests.sites import make_site


class Live:
    def __init__(self, running, api):
        self.gateway = running.gateway
        self.clock = running.gateway.clock
        self.api = api
        self.running = running
        self.url = f"ws://127.0.0.1:{running.ocpp_port}/ocpp"
        self.ocpp_port, self.tls_port = running.ocpp_port, running.tls_port

    async def get(self, path, **params):
        return (await self.api.get(f"/api/v1/{path}", params=params)).raise_for_status().json()

    async def connector(self, charger="CP1", number=1):
        connectors = (await self.get("status"))["connectors"]
        return next(c for c in connectors if (c["charger"], c["connector"]) == (charger, number))

    async def charger_status(self, charger="CP1"):
        return next(c for c in (await self.get("status"))["chargers"] if c["id"] == charger)

    async def sessions(self):
        return (await self.get("sessions"))["sessions"]

    async def command(self, name, charger="CP1", **body):
        return await self.api.post(f"/api/v1/chargers/{charger}/commands/{name}", json=body)

    async def alerts(self):
        return {(alert["kind"], alert["subject"]) for alert in (await self.get("status"))["alerts"]}

    def charger(self, charger="CP1", protocol="ocpp1.6", **options):
        return raw_charger(f"{self.url}/{charger}", protocol, self.clock, **options)

    @asynccontextmanager
    async def wallboxes(self, protocols=None, faults=None):
        """Virtual wallboxes for the whole site, set up and holding their fallbacks."""
        virtual = VirtualSite(self.gateway.site, self.url, self.clock, protocols)
        virtual.overloads = Overloads()
        for charger, own in (faults or {}).items():
            for fault, value in own.items():
                setattr(virtual.boxes[charger].faults, fault, value)
        async with virtual.running(), in_background(virtual.overloads.watch(virtual, every_s=0.25)):
            await asyncio.sleep(3)
            yield virtual


@asynccontextmanager
async def live_gateway(site, data_dir, clock=None, read_again=None):
    async with running_gateway(site, data_dir, clock or VirtualClock(), read_again) as running:
        headers = {"Authorization": f"Bearer {running.token}"}
        # A connection that is kept alive could be closed by the server's timer just as it is used again.
        limits = httpx.Limits(max_keepalive_connections=0)
        base_url = f"http://127.0.0.1:{running.http_port}"
        async with httpx.AsyncClient(
            base_url=base_url, headers=headers, limits=limits, timeout=60, trust_env=False, verify=False
        ) as api:
            yield Live(running, api)


async def until(condition, within_s, every_s=0.1):
    async with asyncio.timeout(within_s):
        while not (result := condition()):
            await asyncio.sleep(every_s)
    return result


@asynccontextmanager
async def one_charger(data_dir, protocol="ocpp1.6", *, entry=None, site=None, **options):
    """A gateway with a 16 A fuse, and its only charger connected. `entry` and `site` are further keys."""
    async with (
        live_gateway(make_site(16, [entry or {}], **(site or {})), data_dir) as live,
        live.charger(protocol=protocol, **options) as charger,
    ):
        yield live, charger
