import asyncio
import csv
import json
import signal
import subprocess
from contextlib import ExitStack

import pytest

from ampgate.lab.bench import Bench
from ampgate.lab.bench_scenario import BenchScenario, bench_site
from drivers.tasks import in_background
from gateway.errors import InputError
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.modbus.server import Device
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.devices.wallbox import VirtualWallbox
from simulators.virtual_time import VirtualClock
from tests.prerequisites import INTEROP, REPOSITORY, needs_node
from tests.processes import free_ports, get, started, wait_for
from tests.sites import make_site, metered


class Load(Device):
    current_a = 0.0

    def registers(self, function, unit):
        return {}

    def write(self, function, unit, address, words):
        self.current_a = words[0] / 10


async def test_virtual_load_is_added_the_real_fuse_holds_and_an_interruption_is_safe(tmp_path):
    (port,), clock = free_ports(1), VirtualClock()
    real = VirtualWallbox("CP1", f"ws://127.0.0.1:{port}", clock)
    async with (
        Load() as load,
        VirtualMeter(lambda: tuple(load.current_a + a for a in real.current_a())) as meter,
    ):
        scenario = BenchScenario(
            site="site.yaml",
            duration_s=1000,
            real_limit_a=32,
            virtual=[{"charger": "CP2", "script": ["wait 200", "plug 3x32"]}],
            load=[{"at_s": 100, "current_a": 10}],
            programmable_load={"host": "127.0.0.1", "port": load.port, "address": 0, "counts_per_a": 10},
        )
        site = make_site(chargers=2, ocpp={"host": "127.0.0.1", "port": port}, **metered(46, 10, meter.port))
        bench, offers_a = Bench(scenario, bench_site(scenario, site), clock), []
        async with in_background(real.run()):
            async with in_background(bench.run(tmp_path)):
                await asyncio.sleep(10)
                real.plug(Car(CAR_MODELS["3x32"], 50))
                for _ in range(3):
                    await asyncio.sleep(85)
                    offers_a.append(real.offer_a())
            assert offers_a == pytest.approx([32, 22, 18], abs=1) and (real.offer_a(), load.current_a) == (
                6,
                0,
            )
    assert all(circuit["longest_overload_s"] < 30 for circuit in bench.record.summary()["circuits"])


def test_a_real_load_that_the_real_fuse_cannot_carry_is_refused():
    keys = {"load": [{"at_s": 0, "current_a": 30}], "programmable_load": {"host": "127.0.0.1", "address": 0}}
    with pytest.raises(InputError, match="do not fit"):
        bench_site(
            BenchScenario(site="s", duration_s=1, real_limit_a=25, **keys), make_site(**metered(63, 30))
        )


@needs_node
def test_the_papers_bench_with_outside_chargers_in_other_processes(tmp_path):
    ocpp_port, http_port = free_ports(2)
    site = (REPOSITORY / "config/bench/site.yaml").read_text()
    for number in (1, 2, 3):
        site = site.replace(f"REAL{number}", f"SIM{number}")
    (tmp_path / "site.yaml").write_text(
        f"{site}ocpp: {{host: 127.0.0.1, port: {ocpp_port}}}\nhttp: {{port: {http_port}}}\ncontrol: {{interval_s: 2}}\n"
    )
    (tmp_path / "bench.yaml").write_text(
        (REPOSITORY / "config/bench/bench.yaml").read_text().replace("at_s: 20", "at_s: 5")
    )
    url = f"ws://127.0.0.1:{ocpp_port}"
    with ExitStack() as stack:
        bench = stack.enter_context(
            started("bench", "bench.yaml", "--json", cwd=tmp_path, stdout=subprocess.PIPE)
        )
        wait_for(lambda: get(http_port, "status"))
        stack.enter_context(
            started("wallbox", url, "--count", 3, "--protocol", "2.0.1", stdout=subprocess.DEVNULL)
        )
        node = stack.enter_context(
            subprocess.Popen(
                ["node", INTEROP / "outside_charger.js", url, "REAL4"], stdout=subprocess.PIPE, text=True
            )
        )
        stack.callback(node.kill)
        wait_for(
            lambda: all(
                (c["session_energy_wh"] or max(c["current_a"] or [0])) > 2
                for c in get(http_port, "status")["connectors"]
            )
        )
        bench.send_signal(signal.SIGINT)
        summary = json.loads(bench.communicate(timeout=60)[0])
        node.kill()
        assert node.stdout.read().split()[-1] == "6"
    assert len(summary["connectors"]) == 8 and all(c["energy_wh"] > 0 for c in summary["connectors"])
    real, whole = summary["circuits"]
    assert real["peak_a"] <= 63 and whole["peak_a"] > 100 and whole["longest_overload_s"] < 30
    assert len({row["station"] for row in csv.DictReader((tmp_path / "bench.csv").open())}) == 10
    assert "Circuit: main" in (tmp_path / "bench.html").read_text()
