import asyncio
import contextlib
import struct

import pytest

from simulators.devices.modbus.meters import VirtualMeter


@contextlib.asynccontextmanager
async def client_of(meter):
    """Speaks Modbus by hand, so that the bytes are checked and not just pymodbus against itself."""
    reader, writer = await asyncio.open_connection("127.0.0.1", meter.port)

    async def read(address, count, unit=1, function=4):
        writer.write(struct.pack(">HHHBBHH", 7, 0, 6, unit, function, address, count))
        async with asyncio.timeout(3):
            length = struct.unpack(">HHH", await reader.readexactly(6))[2]
            reply = await reader.readexactly(length)
        return f"exception {reply[2]}" if reply[1] & 0x80 else struct.unpack(f">{count // 2}f", reply[3:])

    with contextlib.closing(writer):
        yield read


async def test_currents_are_unsigned_and_powers_signed():
    async with VirtualMeter(lambda: (10, -4, 0)) as meter, client_of(meter) as read:
        assert await read(0, 18) == (230, 230, 230, 10, 4, 0, 2300, -920, 0)
        assert await read(52, 2) == (1380,)
        assert await read(70, 2) == (50,)


async def test_values_are_taken_at_each_request_and_add_up_to_energy():
    load_a = [10, 0, 0]
    async with VirtualMeter(lambda: tuple(load_a)) as meter, client_of(meter) as read:
        assert await read(6, 2) == (10,)
        await asyncio.sleep(3600)
        load_a[0] = -5
        assert await read(6, 2) == (5,)
        await asyncio.sleep(3600)
        assert await read(72, 4) == pytest.approx((2.3, 1.15))


async def test_requests_that_the_real_meter_refuses_get_an_exception():
    async with VirtualMeter(lambda: (0, 0, 0)) as meter, client_of(meter) as read:
        assert await read(1, 2) == await read(0, 3) == await read(5000, 2) == "exception 2"
        assert await read(0, 82) == "exception 3"
        assert await read(0, 2, function=3) == "exception 1"
        assert len(await read(0, 80)) == 40


async def test_another_unit_and_a_hanging_meter_do_not_answer():
    async with VirtualMeter(lambda: (0, 0, 0)) as meter, client_of(meter) as read:
        with pytest.raises(TimeoutError):
            await read(0, 2, unit=2)
        meter.hangs = True
        with pytest.raises(TimeoutError):
            await read(0, 2)
        meter.hangs = False
        assert await read(0, 2) == (230,)


async def test_leaving_closes_the_clients_and_frees_the_port():
    meter = VirtualMeter(lambda: (0, 0, 0))
    async with meter:
        reader, writer = await asyncio.open_connection("127.0.0.1", meter.port)
        await asyncio.sleep(1)
    with contextlib.closing(writer):
        assert await asyncio.wait_for(reader.read(), 1) == b""
    async with meter, client_of(meter) as read:
        assert await read(0, 2) == (230,)
