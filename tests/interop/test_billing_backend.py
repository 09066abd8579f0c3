import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from drivers.tasks import in_background
from gateway.ports.clock import SystemClock
from simulators.devices.vehicle import Car, CarModel
from simulators.devices.wallbox import VirtualWallbox
from tests.harness import until
from tests.prerequisites import INTEROP, needs_node
from tests.processes import free_ports, gateway, get, started


@asynccontextmanager
async def backend(port, heard):
    process = await asyncio.create_subprocess_exec(
        "node", INTEROP / "backend.js", str(port), stdout=asyncio.subprocess.PIPE
    )
    await process.stdout.readline()

    async def listen():
        async for text in process.stdout:
            heard.append(json.loads(text))

    async with in_background(listen()):
        try:
            yield
        finally:
            process.kill()
            await process.wait()


@needs_node
@pytest.mark.real_time
@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_a_session_across_an_outage_and_a_sigkill_arrives_whole_in_order_and_once(tmp_path, protocol):
    (port,), heard = free_ports(1), []
    keys = {"authorization": {"mode": "upstream"}, "control": {"interval_s": 1}}

    def waiting():
        return (get(http_port, "status") or {"chargers": [{}]})["chargers"][0].get("backend_waiting")

    with gateway(tmp_path, 16, [{"upstream": f"ws://127.0.0.1:{port}/CP1"}], **keys) as (
        process,
        ocpp_port,
        http_port,
    ):
        box = VirtualWallbox("CP1", f"ws://127.0.0.1:{ocpp_port}", SystemClock(), protocol=protocol)
        async with in_background(box.run()):
            async with backend(port, heard):
                await until(lambda: any(call["method"] == "StatusNotification" for call in heard), 30)
                box.plug(Car(CarModel(3, 32), 50))
                await until(lambda: {"method": "profile", "params": {"status": "Accepted"}} in heard, 30)
                await until(lambda: box.offer_a() == 16 and box.meter_wh() > 3, 30)
                # Just after a reading has been answered, so that none is under way.
                count = len(heard)
                await until(lambda: len(heard) > count, 30, every_s=0.01)
                await until(lambda: waiting() == 0, 30, every_s=0.01)
            await until(lambda: waiting() >= 2, 30)
            process.kill()
            process.wait()
            with started("run", tmp_path / "site.yaml"):
                await until(lambda: box.connected and waiting(), 60)
                assert max(limit.periods[0].limit_a for limit in box.profiles) <= 16
                box.unplug()
                await until(lambda: get(http_port, "sessions")["sessions"][0]["ended"], 30)
                async with backend(port, heard):
                    await until(lambda: waiting() == 0, 60)
                    await asyncio.sleep(0.2)

    assert not [call for call in heard if call["method"] == "violation"]
    calls = [
        c
        for c in heard
        if c["method"] in ("StartTransaction", "MeterValues", "StopTransaction", "TransactionEvent")
    ]
    assert len({json.dumps(call) for call in calls}) == len(calls) > 5
    if protocol == "2.0.1":
        assert [call["params"]["seqNo"] for call in calls] == list(range(len(calls)))
        assert calls[-1]["params"]["eventType"] == "Ended"
    else:
        start, *readings, stop = calls
        assert start["method"] == "StartTransaction" and {
            c["params"]["transactionId"] for c in calls[1:]
        } == {7001}
        stamps = [call["params"]["meterValue"][0]["timestamp"] for call in readings]
        assert stamps == sorted(stamps) and stop["params"]["meterStop"] == pytest.approx(
            box.meter_wh(), abs=1
        )
