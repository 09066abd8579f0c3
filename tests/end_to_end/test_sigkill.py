"""A real process is killed, so these tests need the real clock."""

import asyncio

from ampgate.site_file.loading import read_site
from benchmarks.sigkills import survive
from drivers.tasks import in_background
from gateway.ports.clock import SystemClock
from simulators.devices.site import Overloads, VirtualSite
from tests import processes
from tests.end_to_end.fifty_amp_site import LIMIT_A, is_well_used, plug_all
from tests.harness import until
from tests.sites import site_text


def test_the_fuse_holds_through_a_sigkill_to_the_end_of_all_leases_and_the_sessions_go_on(tmp_path):
    ocpp_port, http_port = processes.free_ports(2)
    path = tmp_path / "site.yaml"
    ports = {"ocpp": {"host": "127.0.0.1", "port": ocpp_port}, "http": {"port": http_port}}
    path.write_text(site_text(LIMIT_A, 6, control={"interval_s": 1, "lease_s": 10}, **ports))

    async def sessions():
        return (await asyncio.to_thread(processes.get, http_port, "sessions"))["sessions"]

    async def scenario():
        virtual, overloads = (
            VirtualSite(read_site(path).site, f"ws://127.0.0.1:{ocpp_port}", SystemClock()),
            Overloads(),
        )
        boxes = virtual.boxes.values()
        async with virtual.running(), in_background(overloads.watch(virtual, 0.05)):
            with processes.started("run", path) as gateway:
                await until(lambda: all(box.profiles for box in boxes), within_s=60)
                plug_all(virtual)
                await until(lambda: is_well_used(virtual), within_s=75)
                before = await sessions()
                gateway.kill()
                await until(lambda: [box.offer_a() for box in boxes] == [6] * 6, within_s=12)
                await until(lambda: max(virtual.load_a("main")) < 25, within_s=6)

            with processes.started("run", path) as gateway:
                await until(lambda: is_well_used(virtual), within_s=90)
                assert [(s["id"], s["ended"]) for s in await sessions()] == [(s["id"], None) for s in before]
                for box in boxes:
                    box.unplug()
                while not all(session["ended"] for session in await sessions()):
                    await asyncio.sleep(0.1)
                stored = {session["id_tag"]: session["energy_wh"] for session in await sessions()}
                gateway.terminate()
                assert await asyncio.to_thread(gateway.wait, 15) == 0
        assert stored == {box.id: box.finished_sessions[0].energy_wh for box in boxes}
        assert overloads.count == 0

    asyncio.run(asyncio.wait_for(scenario(), 280))


def test_every_acknowledged_session_is_stored_once_across_sigkills(tmp_path):
    result = asyncio.run(survive(3, tmp_path))
    assert result["acknowledged"] > 0 and result["messages_cut_off"] > 0
    assert (result["lost_or_wrong"], result["surplus"]) == (0, 0)
