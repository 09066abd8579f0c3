"""CPU for each eight-sample MeterValues from 500 chargers: the whole gateway, beside two servers that do nothing.

python -m benchmarks.messages [SECONDS]
"""

import asyncio
import shutil
import sys

from benchmarks import servers
from benchmarks.fleet import Charger
from drivers.tasks import in_background
from tests.prerequisites import INTEROP
from tests.processes import free_ports

CHARGERS = 500
PACES = {"flat out": 0.0, "one every 10 s": 10.0}
SETTLING_S = 30  # for the gateway to learn the cars and share the fuse


async def cpu_us(server: servers.Server, seconds: float, settling_s: float) -> list[float]:
    fleet, found = [Charger(number, server.port) for number in range(CHARGERS)], {}
    async with in_background(*(charger.run() for charger in fleet)):
        await servers.took_s(lambda: all(charger.reports for charger in fleet))
        await asyncio.sleep(settling_s)
        for period_s in reversed(PACES.values()):
            for charger in fleet:
                charger.period_s = period_s
            await asyncio.sleep(10 - period_s)
            began_s, before = server.cpu_s(), sum(charger.reports for charger in fleet)
            await asyncio.sleep(seconds)
            found[period_s] = (
                1e6 * (server.cpu_s() - began_s) / (sum(charger.reports for charger in fleet) - before)
            )
    return [found[period_s] for period_s in PACES.values()]


async def main(seconds: str = "30") -> None:
    with servers.gateway(servers.site_keys(CHARGERS, 12)) as server:
        ours = await cpu_us(server, float(seconds), SETTLING_S)
    print(
        "Ampgate: " + "; ".join(f"{pace} {us:.0f} µs" for pace, us in zip(PACES, ours, strict=True)),
        flush=True,
    )
    peers = {"the ocpp package": [sys.executable, "benchmarks/peers/ocpp_package.py"]}
    if shutil.which("node") and (INTEROP / "node_modules").is_dir():
        peers["ocpp-rpc, strict"] = ["node", "benchmarks/peers/ocpp_rpc.cjs"]
    else:
        print("ocpp-rpc is left out: it needs Node and `npm install --prefix tests/interop`")
    for name, command in peers.items():
        (port,) = free_ports(1)
        with servers.serving([*command, str(port)], port, NODE_PATH=str(INTEROP / "node_modules")) as server:
            theirs = await cpu_us(server, float(seconds), 0)
        parts = (
            f"{pace} {b:.0f} µs, {b / a:.2f} times ours"
            for pace, a, b in zip(PACES, ours, theirs, strict=True)
        )
        print(f"{name}: {'; '.join(parts)}", flush=True)


if __name__ == "__main__":
    servers.run(main(*sys.argv[1:]))
