"""A live site with a virtual meter, a building, cars and perhaps a battery."""

from contextlib import AsyncExitStack, asynccontextmanager
from types import SimpleNamespace

from gateway.values.phases import PHASES, minus, on_phases
from simulators.devices.modbus.batteries import BATTERIES
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import CAR_MODELS, Car
from tests.harness import live_gateway
from tests.sites import make_site, metered


@asynccontextmanager
async def metered_site(
    data_dir, building_a, cars, *, battery=None, battery_keys=None, circuit=None, **sections
):
    """The fuse has 63 A. `building_a` is a list that the test may change; `cars` names their models."""
    site = SimpleNamespace(virtual=None, inverter=None)

    def without_battery_a():
        cars_a = [box.current_a() for box in site.virtual.boxes.values()] if site.virtual else []
        return tuple(sum(phase) for phase in zip(building_a, *cars_a, strict=True))

    def other_a():
        return minus(building_a, on_phases(-site.inverter.power_w() / 690 if site.inverter else 0, PHASES))

    async with AsyncExitStack() as stack:
        site.meter = VirtualMeter(lambda: site.virtual.load_a("main") if site.virtual else other_a())
        keys = metered(63, 45, (await stack.enter_async_context(site.meter)).port)
        keys["circuits"][0] |= circuit or {}
        if battery:
            entry = {
                "profile": "fronius-gen24",
                "max_charge_kw": 15,
                "max_discharge_kw": 15,
                **(battery_keys or {}),
            }
            site.inverter = BATTERIES[entry["profile"]](battery, lambda: sum(without_battery_a()) * 230)
            await stack.enter_async_context(site.inverter)
            keys["batteries"] = [
                {"id": "b", "circuit": "main", "host": "127.0.0.1", "port": site.inverter.port, **entry}
            ]
        site.live = await stack.enter_async_context(
            live_gateway(make_site(chargers=len(cars), **keys, **sections), data_dir)
        )
        virtual = await stack.enter_async_context(site.live.wallboxes())
        virtual.other_load_a["main"], site.virtual = other_a, virtual
        site.boxes = list(virtual.boxes.values())
        site.offers_a = lambda: [box.offer_a() for box in site.boxes]
        site.delivered_wh = lambda: sum(box.meter_wh() for box in site.boxes)
        for seed, (box, model) in enumerate(zip(site.boxes, cars, strict=True)):
            if model:
                box.plug(Car(CAR_MODELS[model], 80, seed))
        yield site
