import asyncio
import json
import random

import pytest
from websockets.frames import Frame, Opcode

from tests.harness import live_gateway
from tests.sites import make_site

REQUEST = (
    b"GET /CP1 HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Protocol: ocpp1.6\r\n\r\n"
)


def frames_of(number, rng):
    call = json.dumps(
        [2, f"id-{number}", "Heartbeat", {"pad": "x" * rng.choice((0, 90, 300, 70_000))}]
    ).encode()
    frames = rng.choice(
        (
            [Frame(Opcode.TEXT, call)],
            [Frame(Opcode.PING, b"p"), Frame(Opcode.BINARY, call)],
            [Frame(Opcode.TEXT, call[:9], fin=False), Frame(Opcode.PING, b""), Frame(Opcode.CONT, call[9:])],
        )
    )
    return [frame.serialize(mask=True) for frame in frames]


@pytest.mark.parametrize("seed", range(6))
async def test_every_call_is_answered_in_order_however_the_bytes_arrive(tmp_path, seed):
    rng, received = random.Random(seed), b""
    pieces = [REQUEST, *(frame for number in range(40) for frame in frames_of(number, rng))]
    async with live_gateway(make_site(), tmp_path) as live:
        reader, writer = await asyncio.open_connection("127.0.0.1", live.ocpp_port)
        for piece in pieces:
            cut = rng.choice((0, 0, 1, 2, 6, len(piece) // 2))
            for part in (piece[:cut], piece[cut:]):
                writer.write(part)
                if rng.random() < 0.7:
                    await asyncio.sleep(0.01)
        async with asyncio.timeout(10):
            while b'"id-39"' not in received:
                received += await reader.read(1 << 16)
        writer.close()
    assert [int(part.split(b'"')[0]) for part in received.split(b'[3,"id-')[1:]] == list(range(40))
