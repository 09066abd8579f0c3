"""Virtual wallboxes that go on while the gateway comes and goes."""

import asyncio
from contextlib import asynccontextmanager

from drivers.tasks import in_background
from simulators.devices.site import Overloads, VirtualSite
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway
from tests.processes import free_ports
from tests.sites import make_site

both_versions = ("1.6", "2.0.1")


@asynccontextmanager
async def outlasting(data_dir, limit_a, chargers, protocol=None, **sections):
    """Each charger is its keys in the site file, and under `faults` those of its virtual wallbox."""
    port = free_ports(1)[0]
    entries = [{key: value for key, value in own.items() if key != "faults"} for own in chargers]
    sections = {"control": {"lease_s": 60}, "ocpp": {"host": "127.0.0.1", "port": port}, **sections}
    site = make_site(limit_a, entries, **sections)
    protocols = {entry.id: protocol for entry in site.file.chargers if protocol}
    virtual = VirtualSite(site, f"ws://127.0.0.1:{port}", VirtualClock(), protocols)
    for box, own in zip(virtual.boxes.values(), chargers, strict=True):
        for fault, value in own.get("faults", {}).items():
            setattr(box.faults, fault, value)

    @asynccontextmanager
    async def gateway(chargers=None):
        """With `chargers`, its site file says other things of them than are true."""
        stated = make_site(limit_a, chargers, **sections) if chargers else site
        async with live_gateway(stated, data_dir) as live:
            await asyncio.sleep(12)
            yield live

    def plug_all(car="3x32"):
        for key in site.connectors:
            virtual.boxes[key.charger].plug(Car(CAR_MODELS[car], 80), key.number)

    virtual.gateway, virtual.plug_all, virtual.overloads = gateway, plug_all, Overloads()
    async with virtual.running(), in_background(virtual.overloads.watch(virtual, every_s=0.5)):
        yield virtual


async def safety(live, charger="CP1"):
    return (await live.charger_status(charger))["without_gateway"]


async def was_seen(live, words, verdict, charger="CP1"):
    evidence = (await safety(live, charger))["evidence"]
    return any(words in ground["text"] and ground["verdict"] == verdict for ground in evidence)
