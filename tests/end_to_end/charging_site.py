"""A live gateway that has read its site file, with a car at every charger."""

import asyncio
from contextlib import asynccontextmanager

from ampgate.site_file.loading import read_site
from simulators.devices.vehicle import Car, CarModel
from tests.harness import live_gateway


@asynccontextmanager
async def charging(directory, text, phases=3, max_a=32):
    (path := directory / "site.yaml").write_text(text)
    async with (
        live_gateway(read_site(path).site, directory, read_again=lambda: read_site(path)) as live,
        live.wallboxes() as virtual,
    ):
        for box in virtual.boxes.values():
            box.plug(Car(CarModel(phases, max_a), 80))

        async def offers_a(after_s=15):
            await asyncio.sleep(after_s)
            return [box.offer_a() for box in virtual.boxes.values()]

        async def reload(text):
            path.write_text(text)
            return await live.api.post("/api/v1/reload")

        live.offers_a, live.reload, live.virtual = offers_a, reload, virtual
        await asyncio.sleep(90)
        yield live
