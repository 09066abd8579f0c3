"""One gateway process with 2,000 connectors and with 20: CPU, memory, cycles, reconnects and the time to cut.

python -m benchmarks.scale [MINUTES]
"""

import asyncio
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager
from statistics import median

import httpx

from benchmarks import servers
from benchmarks.fleet import Charger
from drivers.tasks import in_background
from simulators.devices.modbus.meters import VirtualMeter
from tests.processes import TOKEN

AMPS_EACH, LOAD_STEP_A = 12, 4  # for each connector
CALM_S = 60


class Rig:
    def __init__(self, count: int) -> None:
        self.count, self.building_a, self.fleet, self.server = count, 0.0, [], None

    def load_a(self) -> float:
        return self.building_a + sum(charger.draw_a for charger in self.fleet)

    async def metrics(self) -> dict[str, float]:
        async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
            url = f"http://127.0.0.1:{self.server.http_port}/metrics"
            text = (await client.get(url, headers={"Authorization": f"Bearer {TOKEN}"})).text
        pairs = (line.split() for line in text.splitlines() if line.startswith("ampgate_cycle"))
        return {name.removeprefix("ampgate_"): float(value) for name, value in pairs}


@asynccontextmanager
async def running(count: int, *, has_cars: bool = True):
    rig = Rig(count)
    async with AsyncExitStack() as stack:
        meter = await stack.enter_async_context(VirtualMeter(lambda: (rig.load_a(),) * 3))
        keys = servers.site_keys(count, AMPS_EACH)
        keys["circuits"][0] |= {"meter": "grid", "other_load_a": LOAD_STEP_A * count}
        keys["meters"] = [
            {"id": "grid", "profile": "eastron-sdm630", "host": "127.0.0.1", "port": meter.port}
        ]
        rig.server = stack.enter_context(servers.gateway(keys))
        rig.fleet = [Charger(number, rig.server.port, has_car=has_cars) for number in range(count)]
        await stack.enter_async_context(in_background(*(charger.run() for charger in rig.fleet)))
        if has_cars:
            await servers.took_s(lambda: rig.load_a() > 0.95 * AMPS_EACH * count)
        await asyncio.sleep(CALM_S / 2)
        yield rig


async def cycle_ms(rig: Rig, seconds: float) -> float:
    """The median of the latest cycle's length, looked at every 30 s as Prometheus would."""
    lengths_s = []
    for _ in range(max(round(seconds / 30), 1)):
        await asyncio.sleep(30)
        lengths_s.append((await rig.metrics())["cycle_duration_seconds"])
    return 1000 * median(lengths_s)


async def cuts(rig: Rig) -> str:
    for charger in rig.fleet:
        charger.cut_at_s = None
    rig.building_a, began_s = LOAD_STEP_A * rig.count, time.monotonic()
    await servers.took_s(lambda: rig.load_a() <= AMPS_EACH * rig.count + 0.5)
    waits_s = [charger.cut_at_s - began_s for charger in rig.fleet if charger.cut_at_s]
    return (
        f"after a load step, the first cut came in {min(waits_s):.2f} s and the last in {max(waits_s):.2f} s"
    )


async def main(minutes: str = "10") -> None:
    async with running(20, has_cars=False) as rig:
        print(f"20 connectors, idle: {rig.server.peak_mb():.0f} MB", flush=True)
    async with running(20) as rig:
        print(f"20 connectors: {await cuts(rig)}", flush=True)
    async with running(200) as rig:
        small_ms = await cycle_ms(rig, 150)
    async with running(2000) as rig:
        before, began_s, cpu_s = await rig.metrics(), time.monotonic(), rig.server.cpu_s()
        large_ms = await cycle_ms(rig, 60 * float(minutes))
        cores, after = (rig.server.cpu_s() - cpu_s) / (time.monotonic() - began_s), await rig.metrics()
        done, missed = (after[name] - before[name] for name in ("cycles_total", "cycles_missed_total"))
        print(
            f"2,000 connectors for {minutes} min: {done:.0f} cycles, {missed:.0f} missed, "
            f"{cores:.2f} of a core, {rig.server.peak_mb():.0f} MB"
        )
        print(
            f"a cycle: {large_ms:.0f} ms, {large_ms / small_ms:.1f} times the {small_ms:.1f} ms for 200",
            flush=True,
        )
        for charger in rig.fleet:
            charger.hang_up()
        began_s = time.monotonic()
        await servers.took_s(lambda: all((charger.limited_at_s or 0) > began_s for charger in rig.fleet))
        print(
            f"all reconnecting at once had their limits again in {time.monotonic() - began_s:.0f} s",
            flush=True,
        )
        await asyncio.sleep(CALM_S)
        print(f"2,000 connectors: {await cuts(rig)}; at most {rig.server.peak_mb():.0f} MB throughout")


if __name__ == "__main__":
    servers.run(main(*sys.argv[1:]))
