"""The gateway with a virtual site, over real loopback sockets."""

import itertools
import math
import random
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from importlib import resources
from pathlib import Path

from ampgate.wiring import RunningGateway, running_gateway, site_from_text
from gateway.control.phases import Currents
from gateway.runtime.clock import Clock
from gateway.site.model import HttpSettings, OcppSettings
from simulators.modbus_meter import VirtualMeter
from simulators.site import VirtualSite
from simulators.tasks import in_background
from simulators.traffic import keep_busy
from simulators.vehicle import CAR_MODELS

LOOPBACK = "127.0.0.1"
ENERGY_KWH = (0.3, 4.0)  # small, so that cars fill up and leave while somebody is watching
HEAT_PUMP_PERIOD_S = 240


def building_load_a(elapsed_s: float) -> Currents:
    """An uneven base load that drifts, and a heat pump that runs a third of the time."""
    heat_pump_a = 15.0 if elapsed_s % HEAT_PUMP_PERIOD_S > HEAT_PUMP_PERIOD_S * 2 / 3 else 0.0
    l1, l2, l3 = (
        base_a + heat_pump_a + 3 * math.sin(elapsed_s / 90 + 2 * phase)
        for phase, base_a in enumerate((24, 16, 20))
    )
    return (l1, l2, l3)


@asynccontextmanager
async def running_demo(
    data_dir: Path, clock: Clock, http_port: int | None, ocpp_port: int | None
) -> AsyncIterator[tuple[RunningGateway, VirtualSite]]:
    """Without a port, the usual one is taken if it is free, and otherwise any."""
    began_s = clock.now_s()
    virtual: VirtualSite | None = None

    def building_a() -> Currents:
        return building_load_a(clock.now_s() - began_s)

    async with AsyncExitStack() as stack:
        meter = VirtualMeter(lambda: virtual.load_a("main") if virtual else building_a())
        await stack.enter_async_context(meter)
        ports = {
            "METER_PORT": meter.port,
            "HTTP_PORT": _if_free(HttpSettings().port) if http_port is None else http_port,
            "OCPP_PORT": _if_free(OcppSettings().port) if ocpp_port is None else ocpp_port,
        }
        text = resources.files(__package__).joinpath("demo_site.yaml").read_text("utf-8")
        site = site_from_text(text, "the demo site", {name: str(port) for name, port in ports.items()}).site
        running = await stack.enter_async_context(running_gateway(site, data_dir, clock))

        virtual = VirtualSite(site, f"ws://{LOOPBACK}:{running.ocpp_port}/ocpp", clock)
        virtual.other_load_a["main"] = building_a
        await stack.enter_async_context(virtual.running())
        traffic = (
            keep_busy(
                box,
                1,
                itertools.islice(itertools.cycle(CAR_MODELS.values()), index, None),
                energy_kwh=ENERGY_KWH,
                id_tag=f"DEMO{index + 1}",
                rng=random.Random(index),
            )
            for index, box in enumerate(virtual.boxes.values())
        )
        await stack.enter_async_context(in_background(*traffic))
        stack.callback(running.gateway.stop_control)
        yield running, virtual


def _if_free(port: int) -> int:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return 0
    return port
