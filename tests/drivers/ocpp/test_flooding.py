import asyncio
import contextlib

import pytest
from websockets.exceptions import ConnectionClosed

from drivers.ocpp.server import SPARE_HANDSHAKES
from drivers.ocpp.transport import flood
from drivers.ocpp.transport.frames import MAX_FRAME_BYTES
from drivers.tasks import in_background
from tests.harness import live_gateway, until
from tests.sites import make_site


async def test_a_flooding_charger_is_slowed_loses_nothing_and_delays_no_other(tmp_path):
    count = 4000
    async with (
        live_gateway(make_site(), tmp_path) as live,
        live.charger() as noisy,
        live.charger("CP2") as calm,
    ):

        async def send_all():
            for number in range(count):
                await noisy.socket.send(f'[2,"{number}","Heartbeat",{{}}]')

        async with in_background(send_all()):
            await asyncio.sleep(1)
            await calm.start()
            await until(calm.limits, within_s=0.5)
            assert noisy._replies.qsize() < flood.BURST_MESSAGES + 2 * flood.MESSAGES_PER_S
            await until(lambda: noisy._replies.qsize() == count, within_s=20)
        assert (await live.charger_status())["repairs"]["too-many-messages"] > 0
        assert len((await live.api.get("/api/v1/chargers/CP1/log")).text) < 300_000


async def test_an_oversized_frame_or_a_ping_flood_ends_only_that_connection(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live, live.charger("CP2") as calm:
        async with live.charger() as charger:
            with contextlib.suppress(ConnectionClosed):
                await charger.socket.send("x" * (MAX_FRAME_BYTES + 1))
            await charger.socket.wait_closed()
        async with live.charger() as charger:
            with pytest.raises(ConnectionClosed):
                for _ in range(5000):
                    await (await charger.socket.ping())
        assert await calm.call("Heartbeat", {})
        assert (await live.charger_status())["repairs"]["oversized-frame"] == 1


async def test_idle_sockets_make_way_for_a_charger(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        idle = [
            await asyncio.open_connection("127.0.0.1", live.ocpp_port) for _ in range(SPARE_HANDSHAKES + 20)
        ]
        async with live.charger() as charger:
            assert charger.profiles()
        assert 18 <= sum(reader.at_eof() or bool(reader.exception()) for reader, _ in idle) <= 20
