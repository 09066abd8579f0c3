"""The gateway with a virtual site, over real loopback sockets."""

import itertools
import math
import random
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from importlib import resources
from pathlib import Path

from ampgate.running.wiring import RunningGateway, running_gateway
from ampgate.site_file.charger_quirks import with_stated_quirks
from ampgate.site_file.loading import site_from_text
from ampgate.virtual.demo_people import card_at, store_past_month
from drivers.tasks import in_background
from gateway.ports.clock import Clock
from gateway.site.model import HttpSettings, OcppSettings
from gateway.values.phases import PHASES, Currents, minus, on_phases, total
from simulators.devices.battery import Battery
from simulators.devices.modbus.batteries import Fronius
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.site import VirtualSite
from simulators.devices.traffic import keep_busy
from simulators.devices.vehicle import CAR_MODELS

LOOPBACK = "127.0.0.1"
VOLTAGE_V = 230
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


def pv_output_w(elapsed_s: float) -> float:
    """A bright day with slow, thin clouds."""
    return 7000 + 2000 * math.sin(elapsed_s / 200)


@asynccontextmanager
async def running_demo(
    data_dir: Path, clock: Clock, http_port: int | None, ocpp_port: int | None
) -> AsyncIterator[tuple[RunningGateway, VirtualSite]]:
    """Without a port, the usual one is taken if it is free, and otherwise any."""
    began_s = clock.now_s()
    virtual: VirtualSite | None = None

    def pv_a() -> Currents:
        return on_phases(pv_output_w(clock.now_s() - began_s) / 3 / VOLTAGE_V, PHASES)

    def building_a() -> Currents:
        return minus(building_load_a(clock.now_s() - began_s), pv_a())

    def without_battery_a() -> Currents:
        return virtual.load_a("main") if virtual else building_a()

    def grid_a() -> Currents:
        return total([without_battery_a(), on_phases(battery.power_w() / 3 / VOLTAGE_V, PHASES)])

    async with AsyncExitStack() as stack:
        battery = Fronius(Battery(30, 15_000, 70), lambda: sum(without_battery_a()) * VOLTAGE_V)
        devices = {
            "METER": VirtualMeter(grid_a),
            "PV": VirtualMeter(pv_a, "sunspec-inverter"),
            "BATTERY": battery,
        }
        for device in devices.values():
            await stack.enter_async_context(device)
        ports = {
            **{f"{name}_PORT": device.port for name, device in devices.items()},
            "HTTP_PORT": _if_free(HttpSettings().port) if http_port is None else http_port,
            "OCPP_PORT": _if_free(OcppSettings().port) if ocpp_port is None else ocpp_port,
        }
        text = resources.files(__package__).joinpath("demo_site.yaml").read_text("utf-8")
        site = site_from_text(text, "the demo site", {name: str(port) for name, port in ports.items()}).site
        registers_wh = store_past_month(data_dir, site.file, clock.utc_now())
        running = await stack.enter_async_context(running_gateway(site, data_dir, clock))

        virtual = VirtualSite(with_stated_quirks(site), f"ws://{LOOPBACK}:{running.ocpp_port}/ocpp", clock)
        virtual.other_load_a["main"] = building_a
        for charger, register_wh in registers_wh.items():
            virtual.boxes[charger].set_meter_wh(register_wh)
        await stack.enter_async_context(virtual.running())
        traffic = (
            keep_busy(
                box,
                1,
                itertools.islice(itertools.cycle(CAR_MODELS.values()), index, None),
                energy_kwh=ENERGY_KWH,
                id_tag=card_at(index),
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
